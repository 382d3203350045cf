// Facts about whole columns. Each function is collective and gives one answer on any rank count.
#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// The columns that hold a word, or are declared to be text.
std::vector<std::int64_t> text_columns(const comm::Communicator& comm, const Cells& cells);

struct Tally {
  std::vector<std::string> values;  // numbers in rising order, then words in byte order
  std::vector<std::int64_t> counts;
};

/// The distinct values of a column. If there are more than `limit`, only that much is certain.
Tally tally(const comm::Communicator& comm, const Cells& cells, std::int64_t column,
            std::int64_t limit);

/// The values that fill at least one row in `one_in`, however many others there are.
Tally tally_frequent(const comm::Communicator& comm, const Cells& cells, std::int64_t column,
                     std::int64_t one_in);

constexpr std::int64_t kExactlyCounted = 4096;

/// How many values differ: exact up to kExactlyCounted, and within a few percent beyond.
std::int64_t count_distinct(const comm::Communicator& comm, const std::vector<std::string>& words);
/// Passes over missing values.
std::int64_t count_distinct(const comm::Communicator& comm, const std::vector<double>& numbers);

struct Extent {
  double least = 0;  // above `most` if no value is present
  double most = 0;
  bool whole = true;
};

Extent extent_of(const comm::Communicator& comm, const std::vector<double>& numbers);

/// The first `most`, in byte order, of all ranks' words.
std::vector<std::string> first_words(const comm::Communicator& comm,
                                     const std::set<std::string>& words, std::int64_t most);
/// The text of the lowest rank that has one.
std::string first_text(const comm::Communicator& comm, const std::string& text);

Survey survey_columns(const comm::Communicator& comm, const Cells& cells);

/// The mean of the values present in each column, or 0 if there are none.
std::vector<double> column_means(const comm::Communicator& comm, const Cells& cells,
                                 const Survey& survey);

/// Whether `holds` is true on every rank.
inline bool everywhere(const comm::Communicator& comm, bool holds) {
  return comm.allreduce<std::int64_t>(holds ? 0 : 1) == 0;
}

}  // namespace bcdnet::data
