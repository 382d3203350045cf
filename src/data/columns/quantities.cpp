#include "data/columns/quantities.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "data/cells/numbers.hpp"
#include "data/columns/amount.hpp"
#include "data/columns/spellings.hpp"
#include "data/encoding/census.hpp"
#include "data/limits.hpp"

namespace bcdnet::data {
namespace {

/// As opposed to "3+", "1.2.3", inches and "10.0.0.1", which are codes.
bool is_malformed_number(const std::string& word) {
  return resembles_number(word) && !word.ends_with('"') && !word.ends_with('+') &&
         std::ranges::count(word, '.') < 2;
}

bool is_code(const std::string& word) {
  return std::ranges::any_of(word, is_digit) && !is_malformed_number(word) &&
         word.find_first_of("<>") != 0;
}

/// Such as "1.5+0.5i", or "(1.5-2j)" as Python prints it.
bool is_complex_number(std::string_view word) {
  if (word.ends_with(')') && take_prefix(word, "(")) word.remove_suffix(1);
  if (!take_suffix(word, "im") && !take_suffix(word, "*I") && !take_suffix(word, "i") &&
      !take_suffix(word, "j"))
    return false;
  const std::string bare = replaced(replaced(word, ' ', ""), ',', ".");
  double real = 0;
  const char* end = bare.data() + bare.size();
  const char* sign = scan_number(bare.data(), end, '.', real);
  if (sign == nullptr || sign == end || (*sign != '+' && *sign != '-')) return false;
  return parse_number({sign + 1, end}).has_value();
}

/// Such as "(1 0 2.5)" of OpenFOAM, or "(1.5,0.5)", which is a complex number to Fortran and C++.
bool is_bracketed_vector(std::string_view word) {
  if (!take_prefix(word, "(") || !take_suffix(word, ")") || word.find('.') == word.npos)
    return false;
  const std::string spaced = replaced(word, ',', " ");
  std::vector<std::string_view> items = split(spaced, ' ');
  std::erase(items, "");
  return items.size() > 1 &&
         std::ranges::all_of(items, [](auto item) { return parse_number(item).has_value(); });
}

/// Reports a column most of whose words are several numbers each.
bool report_compound_values(Column& column) {
  if (!column.request().rules().reads_simulators_text()) return false;
  const std::int64_t words = column.count_cells(any_word);
  const auto report_if_most = [&](bool (*test)(std::string_view), const char* cause) {
    const auto passes = [&](std::int32_t id) { return test(column.words()[id]); };
    if (2 * column.count_cells(passes) <= words) return false;
    column.report(column.first_cell(passes) + cause, {},
                  column.is_feature() ? "give each part a column, or name this one in --ignore"
                                      : "give each part a column, and name them in --label");
    return true;
  };
  return report_if_most(is_complex_number, " is complex, and values must be real") ||
         report_if_most(is_bracketed_vector, " is a vector or a complex number in brackets");
}

class NumberColumn {
 public:
  explicit NumberColumn(Column& column) : column_(column), plain_(column.count_numbers()) {
    for (std::int32_t id = 0; id < std::ssize(column.words()); ++id) {
      amounts_.push_back(parse_amount(column.words()[id], column.decimal_of(id)));
    }
    if (uses_other_mark()) {
      for (std::int32_t id = 0; id < std::ssize(amounts_); ++id) amounts_[id] = with_other_mark(id);
      other_mark_ = true;
    }
    units_ = list_units();
    // "12 kg" is a number only if every cell says "kg".
    const auto needs_unit = [&](double x) { return !std::isnan(x) && !is_bare_zero({x, ""}); };
    if (units_.size() > 1 ||
        !everywhere(column.comm(), std::ranges::none_of(column.numbers(), needs_unit))) {
      for (auto& amount : amounts_) {
        if (amount && amount->word_unit) amount.reset();
      }
      units_ = list_units();
    }
    std::erase(units_, "");
    formatted_ = column.count_cells([&](std::int32_t id) { return !is_stray(id); });
    strays_ = column.count_cells(strays());
  }

  bool has_strays() const { return strays_ > 0; }
  bool has_numbers() const { return plain_ + formatted_ > 0; }
  std::string unit() const { return units_.empty() ? "" : units_.front(); }

  /// Reads true and false as 1 and 0.
  void accept_truths() {
    for (std::int32_t id = 0; id < std::ssize(amounts_); ++id) {
      if (const auto truth = truth_of_word(column_.words()[id])) {
        amounts_[id].emplace().value = *truth ? 1 : 0;
      }
    }
    strays_ = column_.count_cells(strays());
  }

  /// Whether the strays are values in their own right, and not faults among measurements.
  bool is_text() const {
    const std::int64_t numbers = plain_ + formatted_;
    const std::int64_t cells = numbers + strays_;
    const std::int64_t malformed = count_malformed();
    if (2 * malformed > strays_ && 2 * (numbers + malformed) > cells) return false;
    if (numbers == 0) return true;
    const auto stray_code = [&](auto id) { return is_stray(id) && is_code(column_.words()[id]); };
    const std::int64_t distinct_words = column_.count_words(strays());
    const std::int64_t distinct_numbers =
        count_distinct(column_.comm(), column_.numbers()) +
        column_.count_words([&](std::int32_t id) { return !is_stray(id); });
    const bool few_numbers = distinct_numbers <= kFewValues;
    if (strays_ > numbers && (few_numbers || distinct_words >= distinct_numbers)) return true;
    if (strays_ < 2 || 100 * strays_ < cells) return false;
    return (few_numbers && numbers >= 2 * distinct_numbers) || distinct_words > kFewValues ||
           column_.count_words(stray_code) > kMostStrayWords;
  }

  /// Converts the column, or reports why not and returns false.
  bool read() {
    if (has_strays()) {
      report_strays();
      return false;
    }
    if (!units_agree()) return false;
    const auto separated = [&](char mark) {
      return column_.count_cells([&](auto id) { return amounts_[id]->separator == mark; }) > 0;
    };
    const std::string thousands = separated(',') ? "," : separated('.') ? "." : "";
    if (!thousands.empty()) {
      column_.known().thousands = thousands;
      column_.note(fmt::format("has '{}' between thousands", thousands));
    }
    if (other_mark_) column_.note("has another decimal mark than the first rows showed");
    if (!unit().empty()) column_.note_change("is read as numbers, without its " + shown(unit()));
    std::vector<double> values;
    for (const auto& amount : amounts_) values.push_back(amount ? amount->value : kMissingValue);
    column_.convert(values);
    return true;
  }

 private:
  bool is_stray(std::int32_t id) const { return !amounts_[id]; }
  bool is_bare_zero(const Amount& amount) const {
    return column_.request().rules().forgives_slips() && amount.value == 0 && amount.unit.empty();
  }
  Column::WordTest strays() const {
    return [this](std::int32_t id) { return is_stray(id); };
  }

  std::optional<Amount> with_other_mark(std::int32_t id) const {
    return parse_amount(column_.words()[id], other_mark(column_.decimal_of(id)));
  }

  std::int64_t count_malformed() const {
    return column_.count_cells(
        [&](std::int32_t id) { return is_stray(id) && is_malformed_number(column_.words()[id]); });
  }

  /// Whether all the column's fractions have the mark that the rest of the file does not.
  bool uses_other_mark() const {
    const auto unfit = [&](std::int32_t id) {
      const std::optional<Amount> amount = with_other_mark(id);
      return !amount || amount->separator != '\0';
    };
    return !column_.request().source.decimal && column_.count_cells(strays()) > 0 &&
           column_.count_cells(unfit) == 0 && extent_of(column_.comm(), column_.numbers()).whole;
  }

  std::vector<std::string> list_units() const {
    std::set<std::string> units;
    column_.for_each_word([&](std::int32_t id, std::int64_t /*uses*/) {
      if (amounts_[id] && !is_bare_zero(*amounts_[id])) units.insert(amounts_[id]->unit);
    });
    return first_words(column_.comm(), units, 3);
  }

  /// A bare number may stand among sums of money, but among percentages it could be a fraction.
  bool units_agree() {
    const bool percent = unit() == "%";
    const auto differs = [&](std::int32_t id) {
      const Amount& amount = *amounts_[id];
      return amount.unit != unit() && !is_bare_zero(amount) && (percent || !amount.unit.empty());
    };
    const std::string cell =
        column_.first_cell(differs, [&](double x) { return percent && x != 0; });
    if (cell.empty()) return true;
    column_.report(fmt::format("{} lacks the {} that other cells there have", cell, shown(unit())),
                   {}, may_leave_out() ? "name the column in --ignore" : "");
    return false;
  }

  bool may_leave_out() const { return column_.is_feature() && column_.request().schema == nullptr; }

  void report_strays() {
    std::string message = column_.first_cell(strays()) + " is not a plain finite number";
    if (strays_ > 1) message += fmt::format(", nor are {} more there", strays_ - 1);
    std::vector<std::string> words = column_.list_words(strays(), kMostStrayWords + 1);
    const bool numeric = count_malformed() > 0;
    if (numeric) words.clear();
    const bool wrong_mark =
        column_.count_cells([&](auto id) { return is_stray(id) && !with_other_mark(id); }) == 0;
    std::string remedy;
    if (wrong_mark) {
      message += "; its decimal mark is not the one in use (--decimal)";
    } else if (may_leave_out()) {
      remedy = numeric || formatted_ > 0 ? "name the column in --ignore"
                                         : "name the column in --categorical or --ignore";
    } else if (const char* role = column_.numeric_role()) {
      message += fmt::format("; {} must be numbers", role);
    } else if (column_.request().schema == nullptr && !numeric &&
               column_.request().source.task != Task::regression) {
      remedy = "name the column in --categorical";
    }
    column_.report(message, words, remedy);
  }

  Column& column_;
  std::vector<std::optional<Amount>> amounts_;  // by word; empty for a stray
  std::vector<std::string> units_;              // the first few
  bool other_mark_ = false;
  std::int64_t plain_;  // cells over all ranks, as are the next two
  std::int64_t formatted_ = 0;
  std::int64_t strays_ = 0;
};

}  // namespace

std::string try_numbers(Column& column, Units units) {
  if (report_compound_values(column)) return "";
  NumberColumn numbers(column);
  if (numbers.has_strays() && numbers.is_text()) {
    if (numbers.has_numbers()) column.note_change("mixes words and numbers, so it is read as text");
    return "";
  }
  if (!numbers.has_strays() && !numbers.has_numbers()) return "";
  const bool classes = units == Units::keep_if_few && !numbers.unit().empty() &&
                       column.count_words(any_word) <= kFewValues;
  return !classes && numbers.read() ? numbers.unit() : "";
}

void expect_numbers(Column& column, const std::optional<std::string>& trained_unit, bool truths) {
  if (report_compound_values(column)) return;
  NumberColumn numbers(column);
  if (truths) numbers.accept_truths();
  const std::string unit = numbers.unit();
  if (trained_unit && !trained_unit->empty() && !unit.empty() && unit != *trained_unit) {
    const auto has_unit = [&](auto id) {
      return column.words()[id].find(unit) != std::string::npos;
    };
    column.report(fmt::format("{} is in {}, and the training data was in {}",
                              column.first_cell(has_unit), shown(unit), shown(*trained_unit)),
                  {}, "");
    return;
  }
  if (!numbers.read() || !trained_unit || !numbers.has_numbers()) return;
  if ((unit == "%") != (*trained_unit == "%")) {
    column.request().notify(fmt::format(
        "warning: column {} has percent signs in only one of this file and the training data; 12% "
        "is read as 12, not 0.12",
        shown(column.name())));
  }
}

bool holds_only_numbers(Column& column) { return !NumberColumn(column).has_strays(); }

}  // namespace bcdnet::data
