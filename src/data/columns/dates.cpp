#include "data/columns/dates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "data/cells/numbers.hpp"
#include "data/columns/calendar.hpp"
#include "data/columns/instant.hpp"
#include "data/encoding/census.hpp"

namespace bcdnet::data {
namespace {

/// One way to read every cell of a column.
struct Reading {
  std::optional<DateOrder> order;  // empty for times of day
  std::vector<double> seconds;     // by word; NaN where it does not fit
  std::int64_t misfits = 0;        // cells, over all ranks

  bool misses(std::int32_t id) const { return std::isnan(seconds[id]); }
};

/// 20240131 is a date; no other number is.
double date_of_number(double number) {
  const auto moment = number >= 1e7 && number < 3e7 ? parse_moment(spelling(number)) : std::nullopt;
  return moment ? moment->in(DateOrder::ymd) : kMissingValue;
}

const char* order_phrase(DateOrder order) {
  constexpr std::array kPhrases{"day first", "month first", "year first"};
  return kPhrases.at(static_cast<std::size_t>(order));
}

class DateColumn {
 public:
  explicit DateColumn(Column& column) : column_(column) {
    for (std::size_t i = 0; i < dated_.size(); ++i) dated_.at(i).order = static_cast<DateOrder>(i);
    // In text, such a spelling is more likely a part's number.
    const bool any_year = column.request().rules().knows_rarer_conventions() &&
                          (column.is_from_archive() || column.request().schema != nullptr);
    for (const std::string& word : column.words()) {
      const std::optional<Moment> moment = parse_moment(word, any_year);
      for (std::size_t i = 0; i < dated_.size(); ++i) {
        dated_.at(i).seconds.push_back(moment ? moment->by_order.at(i) : kMissingValue);
      }
      clock_.seconds.push_back(moment ? moment->time_of_day : kMissingValue);
      dotted_.push_back(moment && moment->dotted);
    }
    const auto no_date = [](double x) { return !std::isnan(x) && std::isnan(date_of_number(x)); };
    const std::int64_t numbers = column.count_numbers();
    const auto other_numbers =
        column.comm().allreduce<std::int64_t>(std::ranges::count_if(column.numbers(), no_date));
    for (Reading& reading : dated_) reading.misfits = other_numbers + count_misses(reading);
    clock_.misfits = numbers + count_misses(clock_);
    words_ = column.count_cells(any_word);
    cells_ = words_ + numbers;
    fitting_ = cells_ - other_numbers - column.count_cells([&](std::int32_t id) {
      return clock_.misses(id) &&
             std::ranges::all_of(dated_, [&](auto& r) { return r.misses(id); });
    });
  }

  /// Numbers alone must all be dates, since they are of use as they are.
  bool is_mostly_dates() const {
    return 2 * fitting_ > cells_ && (words_ > 0 || fitting_ == cells_);
  }
  bool holds_times_of_day() const { return clock_.misfits < best_fit().misfits; }

  /// Converts the column and sets `calendar.order`, or reports why not and returns nothing.
  std::optional<std::vector<double>> read(Calendar& calendar) {
    const Reading* reading = calendar.position ? choose_order(calendar.order) : &clock_;
    if (reading == nullptr) return std::nullopt;
    if (reading->misfits > 0) {
      report_misfit(*reading);
      return std::nullopt;
    }
    calendar.order.reset();
    if (reading->order && needs_order()) {
      calendar.order = reading->order;
      column_.note(fmt::format("has dates with the {}; --date-order overrides",
                               order_phrase(*reading->order)));
    }
    return column_.convert(reading->seconds, date_of_number);
  }

 private:
  const Reading& in(DateOrder order) const { return dated_.at(static_cast<std::size_t>(order)); }
  const Reading& best_fit() const {
    return *std::ranges::min_element(dated_, {}, &Reading::misfits);
  }

  std::int64_t count_misses(const Reading& reading) const {
    return column_.count_cells([&](std::int32_t id) { return reading.misses(id); });
  }

  Column::WordTest differing(DateOrder one, DateOrder other) const {
    return [=, this](std::int32_t id) { return in(one).seconds[id] != in(other).seconds[id]; };
  }

  bool needs_order() const {
    return column_.count_cells(differing(DateOrder::dmy, DateOrder::ymd)) > 0;
  }

  double span_of(const Reading& reading) const {
    std::vector<double> used;
    column_.for_each_word([&](auto id, auto /*uses*/) { used.push_back(reading.seconds[id]); });
    const Extent extent = extent_of(column_.comm(), used);
    return extent.most - extent.least;
  }

  /// Null, after a report, if day and month cannot be told apart.
  const Reading* choose_order(std::optional<DateOrder> trained) {
    if (const auto given = column_.request().source.date_order) return &in(*given);
    if (trained && in(*trained).misfits == 0) return &in(*trained);
    const Reading& best = best_fit();
    if (best.misfits > 0) return &best;
    // Years of two digits could stand at either end. Read as days, they scatter over decades.
    const Reading& year_first = in(DateOrder::ymd);
    if (year_first.misfits == 0 && 2 * span_of(year_first) < span_of(best)) return &year_first;
    if (in(DateOrder::dmy).misfits + in(DateOrder::mdy).misfits > 0) return &best;
    const Column::WordTest swappable = [&, differs = differing(DateOrder::dmy, DateOrder::mdy)](
                                           std::int32_t id) { return !dotted_[id] && differs(id); };
    if (column_.count_cells(swappable) == 0) return &best;
    column_.report(column_.first_cell(swappable) +
                       " may have the day or the month first, and no other date there tells",
                   {}, "pass --date-order dmy or --date-order mdy");
    return nullptr;
  }

  void report_misfit(const Reading& reading) {
    const auto misses = [&](std::int32_t id) { return reading.misses(id); };
    const auto no_date = [&](double x) { return !reading.order || std::isnan(date_of_number(x)); };
    const bool other_order = reading.order && fitting_ > cells_ - reading.misfits &&
                             column_.count_cells([&](auto id) { return !clock_.misses(id); }) == 0;
    std::string message = column_.first_cell(misses, no_date) + " is not a ";
    message += reading.order ? "date" : "time of day";
    if (other_order) message += fmt::format(" with the {}", order_phrase(*reading.order));
    if (column_.request().schema != nullptr) message += ", as the training data's were";
    const bool only_words = count_misses(reading) == reading.misfits;
    std::vector<std::string> strays = column_.list_words(misses, kMostStrayWords + 1);
    if (other_order || !only_words) strays.clear();
    std::string remedy = column_.request().schema == nullptr ? "name the column in --ignore" : "";
    if (other_order && best_fit().misfits == 0) {
      remedy = fmt::format("pass --date-order {}", order_name(*best_fit().order));
    }
    column_.report(message, strays, remedy);
  }

  Column& column_;
  std::array<Reading, 3> dated_;  // by DateOrder
  Reading clock_;
  std::vector<bool> dotted_;
  std::int64_t words_ = 0;
  std::int64_t cells_ = 0;
  std::int64_t fitting_ = 0;  // cells that some reading fits
};

}  // namespace

bool try_dates(Column& column, std::int64_t feature) {
  DateColumn dates(column);
  if (!dates.is_mostly_dates()) return false;
  Calendar calendar;
  calendar.position = !dates.holds_times_of_day();
  if (const auto moments = dates.read(calendar)) {
    fit_calendar(column.comm(), *moments, calendar);
    column.known().dates[feature] = calendar;
    column.note(fmt::format("holds {}, encoded as {}", calendar.position ? "dates" : "times of day",
                            describe_calendar(calendar)));
  }
  return true;
}

void expect_dates(Column& column, const Calendar& trained) {
  Calendar calendar = trained;
  const auto moments = DateColumn(column).read(calendar);
  if (!moments || !trained.position) return;
  const auto outside = column.comm().allreduce<std::int64_t>(std::ranges::count_if(
      *moments, [&](double moment) { return moment < trained.first || moment > trained.last; }));
  if (outside == 0) return;
  column.note_change(fmt::format(
      "has {} outside the training data's {} to {}; their position in time is the nearer end",
      counted(outside, "date"), spell_moment_of_any_year(trained.first),
      spell_moment_of_any_year(trained.last)));
}

}  // namespace bcdnet::data
