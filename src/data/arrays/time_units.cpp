// CF's times. A date of any calendar becomes the Gregorian date of the same name, and a day that
// the Gregorian month lacks becomes that month's last second.
#include <algorithm>
#include <array>

#include "data/arrays/stored.hpp"
#include "data/cells/numbers.hpp"
#include "data/columns/instant.hpp"

namespace bcdnet::data {
namespace {

enum class Years { mixed, gregorian, julian, no_leap, all_leap, of_360_days };

/// Days from the year 0 to the start of a month, which counts from there too.
constexpr int early_month_start(Years years, int month) {
  constexpr std::array kBefore{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334};
  if (years == Years::of_360_days) return 30 * month;
  const int februaries = (month + 10) / 12;
  const auto every = [&](int n) { return (februaries + n - 1) / n; };
  // In step with the Gregorian calendar at the reform, the Julian one starts two days earlier.
  const std::array leap_days{0, every(4) - every(100) + every(400), every(4) - 2, 0, februaries};
  return month / 12 * 365 + kBefore.at(month % 12) + leap_days.at(static_cast<int>(years));
}

constexpr std::int64_t kMonthsPerCycle = 4800;  // after which every calendar repeats

constexpr double days_per_cycle(Years years) {
  return early_month_start(years, kMonthsPerCycle) - early_month_start(years, 0);
}

/// The same for any month, also before the year 0.
constexpr double month_start(Years years, std::int64_t month) {
  const std::int64_t within = (month % kMonthsPerCycle + kMonthsPerCycle) % kMonthsPerCycle;
  const std::int64_t cycles = (month - within) / kMonthsPerCycle;
  return early_month_start(years, static_cast<int>(within)) +
         static_cast<double>(cycles) * days_per_cycle(years);
}

constexpr double kDayOf1970 = month_start(Years::gregorian, 1970 * 12);
constexpr double kDayOfReform = month_start(Years::gregorian, 1582 * 12 + 9) + 14;

/// The moment `seconds` after the start of `day`.
double moment_after(Years years, double day, double seconds) {
  const double days = day + seconds / kSecondsPerDay;
  if (years == Years::mixed) years = days < kDayOfReform ? Years::julian : Years::gregorian;
  if (years == Years::gregorian) return (day - kDayOf1970) * kSecondsPerDay + seconds;
  if (!(std::abs(days) < 1e11)) return kMissingValue;
  auto month = static_cast<std::int64_t>(days * kMonthsPerCycle / days_per_cycle(years)) + 2;
  while (month_start(years, month) > days) --month;
  const auto start = [](std::int64_t n) {
    return (month_start(Years::gregorian, n) - kDayOf1970) * kSecondsPerDay;
  };
  const double moment = start(month) + (day - month_start(years, month)) * kSecondsPerDay + seconds;
  return moment < start(month + 1) ? moment : start(month + 1) - 1;
}

/// As UDUNITS spells the units; 0 for one of no fixed length.
double seconds_per(std::string_view unit, Years years) {
  if (unit.size() > 2) take_suffix(unit, "s");
  for (const auto& [names, seconds] : std::initializer_list<std::pair<std::string_view, double>>{
           {"nanosecond nanosec nsec ns", 1e-9},
           {"microsecond microsec usec us", 1e-6},
           {"millisecond millisec msec ms", 1e-3},
           {"second sec s", 1},
           {"minute min", 60},
           {"hour hr h", 3600},
           {"day d", kSecondsPerDay},
           {"week", 7 * kSecondsPerDay},
           {"common_year", 365 * kSecondsPerDay},
           {"month", years == Years::of_360_days ? 30 * kSecondsPerDay : 0}}) {
    if (std::ranges::count(split(names, ' '), unit) > 0) return seconds;
  }
  return 0;
}

struct Epoch {
  double day = 0;  // from the year 0
  double seconds = 0;
};

/// From "1-1-1", "1992-10-8 15:15:42.5 -6:00" and the like.
std::optional<Epoch> parse_epoch(std::string_view text, Years years, bool any_year) {
  const bool negative = any_year && take_prefix(text, "-");
  constexpr std::array<std::string_view, 6> kGaps{"", "-", "-", " t", ":", ":"};
  std::array<double, 6> fields{-1, 1, 1, 0, 0, 0};
  for (std::size_t i = 0; i < fields.size() && (i == 0 || text.find_first_of(kGaps.at(i)) == 0);
       ++i) {
    const std::string_view rest = trimmed(text.substr(i == 0 ? 0 : 1));
    if (rest.empty() || !is_digit(rest[0])) break;
    const char* end = scan_number(rest.begin(), rest.end(), '.', fields.at(i));
    if (end == nullptr) return {};
    text = {end, rest.end()};
  }
  text = trimmed(text);
  const double zone =
      parse_zone((!text.empty() && is_digit(text[0]) ? "+" : "") + std::string(text));
  const auto [year, month, day, hour, minute, second] = fields;
  if (std::isnan(zone) || year < 0 || year > (any_year ? 1e7 : 9999) || month < 1 || month > 12 ||
      day > 31)
    return {};
  // In these two calendars, the year before 1 is called -1.
  const double skipped = years == Years::mixed || years == Years::julian ? 1 : 0;
  const auto months =
      static_cast<std::int64_t>(12 * (negative ? skipped - year : year) + month - 1);
  const auto day_in = [&](Years one) { return month_start(one, months) + fields[2] - 1; };
  const Years then = day_in(Years::gregorian) < kDayOfReform ? Years::julian : Years::gregorian;
  return Epoch{day_in(years == Years::mixed ? then : years),
               hour * 3600 + minute * 60 + second - zone};
}

/// Leap seconds do not count, as in any other date.
std::optional<Years> years_of(std::string_view calendar, Rules rules) {
  static const std::map<std::string, Years> kCalendars{
      {"", Years::mixed},           {"standard", Years::mixed},
      {"gregorian", Years::mixed},  {"proleptic_gregorian", Years::gregorian},
      {"julian", Years::julian},    {"noleap", Years::no_leap},
      {"365_day", Years::no_leap},  {"all_leap", Years::all_leap},
      {"366_day", Years::all_leap}, {"360_day", Years::of_360_days}};
  const std::string name = lower_case(calendar);
  if (rules.knows_rarer_conventions() && is_among(name, {"tai", "utc"})) return Years::gregorian;
  return kCalendars.contains(name) ? std::optional(kCalendars.at(name)) : std::nullopt;
}

constexpr std::string_view kSince = " since ";

}  // namespace

std::optional<TimeScale> parse_time_scale(std::string_view units, std::string_view calendar) {
  const std::string lower = lower_case(units);
  const std::size_t since = lower.find(kSince);
  const std::optional<Years> years = years_of(calendar, {});
  const double step = years ? seconds_per(trimmed(lower.substr(0, since)), *years) : 0;
  if (step == 0) return std::nullopt;
  if (since == std::string::npos) return TimeScale{0, step};
  const auto epoch = parse_epoch(trimmed(lower.substr(since + kSince.size())), *years, true);
  if (!epoch) return std::nullopt;
  return TimeScale{epoch->day * kSecondsPerDay + epoch->seconds, step};
}

Clock parse_time_units(std::string_view units, std::string_view calendar, Rules rules) {
  const std::string lower = lower_case(units);
  const std::size_t since = lower.find(kSince);
  const std::optional<Years> years = years_of(calendar, rules);
  if (since == std::string::npos || !years) return {};
  const std::string_view unit = trimmed(std::string_view(lower).substr(0, since));
  std::string_view start = trimmed(std::string_view(lower).substr(since + kSince.size()));
  const double step = seconds_per(unit, *years);
  if (step == 0) return {};
  const bool any_year = rules.knows_rarer_conventions();
  const auto admitted = [any_year](double moment) {
    return any_year || !spell_moment(moment).empty() ? moment : kMissingValue;
  };
  if (rules.believes_declarations()) {
    if (const std::optional<Epoch> epoch = parse_epoch(start, *years, any_year)) {
      return [=, kind = *years, first = *epoch](double value) {
        return admitted(moment_after(kind, first.day, first.seconds + value * step));
      };
    }
  } else if (!unit.starts_with("day") && !unit.starts_with("hour") && !unit.starts_with("minute") &&
             unit.find("second") == std::string_view::npos) {
    return {};
  }
  // Otherwise the start must be spelled as a cell's date is, but for a midnight such as "0:0:0.0".
  const std::size_t space = start.find(' ');
  if (start.find_first_not_of(" 0:.", space) == std::string_view::npos)
    start = start.substr(0, space);
  const std::optional<Moment> moment = parse_moment(start);
  if (!moment || std::isnan(moment->in(DateOrder::ymd)) || *years > Years::gregorian) return {};
  return [=, epoch = moment->in(DateOrder::ymd)](double value) {
    return admitted(epoch + value * step);
  };
}

}  // namespace bcdnet::data
