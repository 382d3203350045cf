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
constexpr int month_start(Years years, int month) {
  constexpr std::array kBefore{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334};
  if (years == Years::of_360_days) return 30 * month;
  const int februaries = (month + 10) / 12;
  const auto every = [&](int n) { return (februaries + n - 1) / n; };
  // In step with the Gregorian calendar at the reform, the Julian one starts two days earlier.
  const std::array leap_days{0, every(4) - every(100) + every(400), every(4) - 2, 0, februaries};
  return month / 12 * 365 + kBefore.at(month % 12) + leap_days.at(static_cast<int>(years));
}

constexpr double kDayOf1970 = month_start(Years::gregorian, 1970 * 12);
constexpr double kDayOfReform = month_start(Years::gregorian, 1582 * 12 + 9) + 14;

/// The moment `seconds` after the start of `day`.
double moment_after(Years years, double day, double seconds) {
  const double days = day + seconds / kSecondsPerDay;
  if (years == Years::mixed) years = days < kDayOfReform ? Years::julian : Years::gregorian;
  if (years == Years::gregorian) return (day - kDayOf1970) * kSecondsPerDay + seconds;
  if (!(days >= 0 && days < 4e6)) return kMissingValue;
  auto month = static_cast<int>(days * 12'000 / month_start(years, 12'000)) + 2;
  while (month_start(years, month) > days) --month;
  const auto start = [](int n) {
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

/// From "1-1-1", "1992-10-8 15:15:42.5 -6:00" and the like.
Clock clock_since(std::string_view text, Years years, double step) {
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
  if (std::isnan(zone) || year < 0 || year > 9999 || month < 1 || month > 12 || day > 31) return {};
  const auto day_in = [&, n = static_cast<int>(12 * fields[0] + fields[1] - 1)](Years one) {
    return month_start(one, n) + fields[2] - 1;
  };
  const Years then = day_in(Years::gregorian) < kDayOfReform ? Years::julian : Years::gregorian;
  return [=, first = day_in(years == Years::mixed ? then : years),
          rest = hour * 3600 + minute * 60 + second - zone](double value) {
    return moment_after(years, first, rest + value * step);
  };
}

}  // namespace

Clock parse_time_units(std::string_view units, std::string_view calendar, Rules rules) {
  static const std::map<std::string, Years> kCalendars{
      {"", Years::mixed},           {"standard", Years::mixed},
      {"gregorian", Years::mixed},  {"proleptic_gregorian", Years::gregorian},
      {"julian", Years::julian},    {"noleap", Years::no_leap},
      {"365_day", Years::no_leap},  {"all_leap", Years::all_leap},
      {"366_day", Years::all_leap}, {"360_day", Years::of_360_days}};
  const std::string lower = lower_case(units);
  const std::size_t since = lower.find(" since ");
  const auto years = kCalendars.find(lower_case(calendar));
  if (since == std::string::npos || years == kCalendars.end()) return {};
  const std::string_view unit = trimmed(std::string_view(lower).substr(0, since));
  std::string_view start = trimmed(std::string_view(lower).substr(since + 7));
  const double step = seconds_per(unit, years->second);
  if (step == 0) return {};
  if (rules.believes_declarations()) {
    if (Clock clock = clock_since(start, years->second, step)) return clock;
  } else if (!unit.starts_with("day") && !unit.starts_with("hour") && !unit.starts_with("minute") &&
             unit.find("second") == std::string_view::npos) {
    return {};
  }
  // Otherwise the start must be spelled as a cell's date is, but for a midnight such as "0:0:0.0".
  const std::size_t space = start.find(' ');
  if (start.find_first_not_of(" 0:.", space) == std::string_view::npos)
    start = start.substr(0, space);
  const std::optional<Moment> moment = parse_moment(start);
  if (!moment || std::isnan(moment->in(DateOrder::ymd)) || years->second > Years::gregorian)
    return {};
  return [step, epoch = moment->in(DateOrder::ymd)](double value) { return epoch + value * step; };
}

}  // namespace bcdnet::data
