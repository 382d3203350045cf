#include "data/columns/column.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "data/cells/numbers.hpp"
#include "data/encoding/census.hpp"

namespace bcdnet::data {

Column::Column(const comm::Communicator& comm, RawShard& raw, Cells& cells, std::int64_t index,
               const Request& request)
    : comm_(comm),
      raw_(raw),
      cells_(cells),
      index_(index),
      request_(request),
      words_(cells.words_of(index)),
      uses_(words_.uses()),
      numbers_(cells.numbers_in(index)) {
  for (const std::string& word : words()) {
    blank_.push_back(request.rules().reads_formatted_cells() &&
                     (is_infinity(word) ||
                      (!cells.missing_words && (is_placeholder(word) || means_missing(word)))));
  }
  for (std::int64_t row = 0; row < cells.rows; ++row) {
    if (words_.id_at(row) != Words::kNone) numbers_[row] = kMissingValue;
  }
}

std::int64_t Column::count_numbers() const {
  return comm_.allreduce<std::int64_t>(
      std::ranges::count_if(numbers_, [](double number) { return !std::isnan(number); }));
}

void Column::for_each_word(const std::function<void(std::int32_t, std::int64_t)>& visit) const {
  for (std::int32_t id = 0; id < std::ssize(uses_); ++id) {
    if (uses_[id] > 0 && !blank_[id]) visit(id, uses_[id]);
  }
}

std::int64_t Column::count_cells(const WordTest& test) const {
  std::int64_t cells = 0;
  for_each_word([&](std::int32_t id, std::int64_t uses) { cells += test(id) ? uses : 0; });
  return comm_.allreduce(cells);
}

std::int64_t Column::count_words(const WordTest& test) const {
  std::vector<std::string> passing;
  for_each_word([&](std::int32_t id, std::int64_t /*uses*/) {
    if (test(id)) passing.push_back(words()[id]);
  });
  return count_distinct(comm_, passing);
}

std::vector<std::string> Column::list_words(const WordTest& test, std::int64_t most) const {
  std::set<std::string> passing;
  for_each_word([&](std::int32_t id, std::int64_t /*uses*/) {
    if (test(id)) passing.insert(words()[id]);
    if (std::ssize(passing) > most) passing.erase(std::prev(passing.end()));
  });
  return first_words(comm_, passing, most);
}

std::string Column::first_cell(const WordTest& word_test,
                               const std::function<bool(double)>& number_test) const {
  std::string found;
  for (std::int64_t row = 0; row < cells_.rows && found.empty(); ++row) {
    const std::int32_t id = words_.id_at(row);
    const bool number = number_test && !std::isnan(numbers_[row]) && number_test(numbers_[row]);
    if (!number && (id == Words::kNone || blank_[id] || !word_test(id))) continue;
    found = fmt::format("{}: {} in column {}", cells_.origins.place(row),
                        shown(cells_.text(row, index_)), shown(name()));
  }
  return first_text(comm_, found);
}

void Column::note(const std::string& text) const {
  request_.notify(fmt::format("{}: column {} {}", raw_.name, shown(name()), text));
}

void Column::note_change(const std::string& text) const {
  request_.notify(Note::of_change(fmt::format("{}: column {} {}", raw_.name, shown(name()), text)));
}

void Column::replace(const std::vector<double>& values) {
  for (std::int32_t id = 0; id < std::ssize(uses_); ++id) {
    if (blank_[id] && uses_[id] > 0) cells_.missing_words_met.insert(words()[id]);
  }
  cells_.set_numbers(index_, values);
}

void Column::report(const std::string& message, std::vector<std::string> stray_words,
                    const std::string& remedy) {
  raw_.problems.push_back({name(), message, std::move(stray_words), remedy});
  replace(std::vector<double>(cells_.rows));
}

std::vector<double> Column::convert(const std::vector<double>& word_values,
                                    const std::function<double(double)>& of_number) {
  std::set<std::string> blanks;
  std::int64_t blank_cells = 0;
  for (std::int32_t id = 0; id < std::ssize(uses_); ++id) {
    if (!blank_[id] || uses_[id] == 0) continue;
    blanks.insert(words()[id]);
    blank_cells += uses_[id];
  }
  std::vector<double> values = numbers_;
  for (std::int64_t row = 0; row < cells_.rows; ++row) {
    const std::int32_t id = words_.id_at(row);
    if (id != Words::kNone && !blank_[id]) values[row] = word_values[id];
    if (of_number && !std::isnan(numbers_[row])) values[row] = of_number(numbers_[row]);
  }
  if (const std::int64_t count = comm_.allreduce(blank_cells); count > 0) {
    note_change(fmt::format("has {} of {}, read as missing", counted(count, "cell"),
                            shown_list(first_words(comm_, blanks, 12))));
  }
  replace(values);
  return values;
}

}  // namespace bcdnet::data
