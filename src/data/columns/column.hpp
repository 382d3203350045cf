#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// One column, over all ranks, while its words are being understood. Functions that count, list or
/// report are collective. They ask about words by their position in `words()`. A blank word, such
/// as "None", is one that would be a missing value among numbers or dates.
class Column {
 public:
  using WordTest = std::function<bool(std::int32_t id)>;

  Column(const comm::Communicator& comm, RawShard& raw, Cells& cells, std::int64_t index,
         const Request& request);

  const comm::Communicator& comm() const { return comm_; }
  const Request& request() const { return request_; }
  Schema& known() const { return raw_.known; }
  std::string name() const { return cells_.name(index_); }
  /// What the column is among, if that can only be numbers; else null.
  const char* numeric_role() const {
    if (&cells_ == &raw_.derivatives) return "--derivatives";
    if (&cells_ == &raw_.weights) return "sample weights";
    return &cells_ == &raw_.labels && cells_.width > 1 ? "several targets" : nullptr;
  }
  /// And not declared as text there, so its words were spelled from numbers.
  bool is_from_archive() const {
    return !raw_.known.grid.fields.empty() && !cells_.spelled.contains(index_);
  }
  bool is_feature() const { return &cells_ == &raw_.features; }
  const std::vector<std::string>& words() const { return words_.distinct; }
  char decimal_of(std::int32_t id) const { return words_.decimals[id]; }

  /// This rank's plain numbers, with kMissingValue in all other rows.
  const std::vector<double>& numbers() const { return numbers_; }
  std::int64_t count_numbers() const;
  /// Local. Calls `visit(id, uses)` for each word in use that is not blank.
  void for_each_word(const std::function<void(std::int32_t, std::int64_t)>& visit) const;
  /// The cells whose word is not blank and passes the test.
  std::int64_t count_cells(const WordTest& test) const;
  std::int64_t count_words(const WordTest& test) const;
  /// The first few such words.
  std::vector<std::string> list_words(const WordTest& test, std::int64_t most) const;

  /// "FILE, line N: 'WORD' in column 'NAME'", for the first cell that passes either test.
  std::string first_cell(const WordTest& word_test,
                         const std::function<bool(double)>& number_test = {}) const;
  void note(const std::string& text) const;
  /// Of what changes the values that the model sees.
  void note_change(const std::string& text) const;
  /// Records the problem, and empties the column.
  void report(const std::string& message, std::vector<std::string> stray_words,
              const std::string& remedy);

  /// Replaces each word by its value, and blank ones by missing values. The column is then spent.
  std::vector<double> convert(const std::vector<double>& word_values,
                              const std::function<double(double)>& of_number = {});

 private:
  void replace(const std::vector<double>& values);

  const comm::Communicator& comm_;
  RawShard& raw_;
  Cells& cells_;
  std::int64_t index_;
  const Request& request_;
  const Words& words_;
  std::vector<std::int64_t> uses_;
  std::vector<bool> blank_;
  std::vector<double> numbers_;
};

/// Advice to use --missing spells out no more words than this.
constexpr std::int64_t kMostStrayWords = 5;

inline bool any_word(std::int32_t /*id*/) { return true; }

}  // namespace bcdnet::data
