#include "data/columns/instant.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>
#include <vector>

#include "data/cells/numbers.hpp"
#include "data/cells/unicode.hpp"

namespace bcdnet::data {
namespace {

constexpr double kNoTime = std::numeric_limits<double>::quiet_NaN();
constexpr int kYearsPerCycle = 400;  // after which the calendar repeats
constexpr double kDaysPerCycle = 146'097;

struct Digits {
  int value = 0;
  int count = 0;
};

Digits take_digits(std::string_view& text, int most) {
  Digits digits;
  for (; digits.count < most && !text.empty() && is_digit(text[0]); text.remove_prefix(1)) {
    digits = {digits.value * 10 + (text[0] - '0'), digits.count + 1};
  }
  return digits;
}

/// "18:30", "6:30:15.25 pm", "18.30.15", each perhaps with a zone.
double parse_clock(std::string_view text) {
  Digits hour = take_digits(text, 2);
  const std::string_view gap = text.starts_with('.') ? "." : ":";
  if (hour.count == 0 || !take_prefix(text, gap)) return kNoTime;
  const Digits minute = take_digits(text, 2);
  if (minute.count != 2 || minute.value > 59) return kNoTime;
  double second = 0;
  if (take_prefix(text, gap)) {
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789.,"));
    if (std::min(digits.find_first_of(".,"), digits.size()) != 2) return kNoTime;
    second = parse_number(digits, digits.size() > 2 ? digits[2] : '.').value_or(kNoTime);
    text.remove_prefix(digits.size());
  } else if (gap == ".") {
    return kNoTime;
  }
  if (gap == "." && hour.count != 2) return kNoTime;
  text = trimmed(text);
  take_prefix(text, "\u202F");
  const bool afternoon = take_prefix(text, "pm") || take_prefix(text, "p.m.");
  if (afternoon || take_prefix(text, "am") || take_prefix(text, "a.m.")) {
    if (hour.value > 12) return kNoTime;
    hour.value = hour.value % 12 + (afternoon ? 12 : 0);
  }
  const double seconds = hour.value * 3600 + minute.value * 60 + second;
  return second < 61 && seconds <= kSecondsPerDay ? seconds - parse_zone(trimmed(text)) : kNoTime;
}

/// From three letters or more of its English, German, French or Spanish name; else 0.
int month_named(std::string_view word) {
  constexpr std::array<std::string_view, 12> kNames{" january januar janvier enero",
                                                    " february februar février febrero",
                                                    " march märz mrz mars marzo",
                                                    " april avril abril",
                                                    " may mai mayo",
                                                    " june juni juin junio",
                                                    " july juli juillet julio",
                                                    " august août agosto",
                                                    " september septembre septiembre",
                                                    " october oktober octobre octubre",
                                                    " november novembre noviembre",
                                                    " december dezember décembre diciembre"};
  if (word.size() < 3 || word == "jui") return 0;
  const std::string start = " " + std::string(word);
  for (int month = 0; month < std::ssize(kNames); ++month) {
    if (kNames.at(month).find(start) != std::string_view::npos) return month + 1;
  }
  return 0;
}

bool is_filler(std::string_view word) {
  constexpr std::string_view kDays = " monday tuesday wednesday thursday friday saturday sunday";
  return is_among(word, {"st", "nd", "rd", "th", "of", "de", "at", "t", "日", "일"}) ||
         (word.size() >= 3 && kDays.find(" " + std::string(word)) != std::string_view::npos);
}

struct DateParts {
  std::vector<Digits> numbers;
  int month = 0;     // if it is named
  std::string gaps;  // between the numbers, without spaces
};

std::optional<DateParts> split_date(std::string_view text) {
  constexpr std::string_view kNotLetters = "0123456789-/., ";
  DateParts parts;
  while (!text.empty()) {
    if (is_digit(text[0])) {
      parts.numbers.push_back(take_digits(text, 9));
    } else if (kNotLetters.find(text[0]) != std::string_view::npos) {
      if (text[0] != ' ' && text[0] != ',' && text.size() > 1) parts.gaps += text[0];
      text.remove_prefix(1);
    } else {
      const std::string_view word = text.substr(0, text.find_first_of(kNotLetters));
      text.remove_prefix(word.size());
      if (is_among(word, {"年", "月", "년", "월"})) {
        if (!text.empty()) parts.gaps += '/';
      } else if (!is_filler(word)) {
        if (parts.month != 0) return std::nullopt;
        parts.month = month_named(word);
        if (parts.month == 0) return std::nullopt;
      }
    }
  }
  return parts;
}

double midnight_of(Digits year, Digits month, Digits day) {
  namespace chrono = std::chrono;
  if (month.count > 2 || day.count > 2 || (year.count != 2 && year.count != 4)) return kNoTime;
  if (year.count == 2) year.value += year.value < 69 ? 2000 : 1900;  // as POSIX has it
  const chrono::year_month_day date(chrono::year(year.value), chrono::month(month.value),
                                    chrono::day(day.value));
  if (!date.ok() || year.value == 0) return kNoTime;
  return kSecondsPerDay * static_cast<double>(chrono::sys_days(date).time_since_epoch().count());
}

/// A date whose spelling leaves no doubt about the order.
double parse_plain_date(const DateParts& parts) {
  constexpr Digits kFirst{1, 1};
  const std::vector<Digits>& n = parts.numbers;
  if (parts.month != 0) {
    const Digits month{parts.month, 2};
    if (n.size() == 1 && n[0].count == 4) return midnight_of(n[0], month, kFirst);
    if (n.size() != 2) return kNoTime;
    return n[0].count == 4 ? midnight_of(n[0], month, n[1]) : midnight_of(n[1], month, n[0]);
  }
  if (n.size() == 1 && n[0].count == 8 && parts.gaps.empty()) {
    return midnight_of({n[0].value / 10000, 4}, {n[0].value / 100 % 100, 2}, {n[0].value % 100, 2});
  }
  if (n.size() == 2 && is_among(parts.gaps, {"-", "/"})) {
    if (n[0].count == 4 && n[1].count == 2) return midnight_of(n[0], n[1], kFirst);
    if (n[0].count == 2 && n[1].count == 4) return midnight_of(n[1], n[0], kFirst);
  }
  return kNoTime;
}

/// ISO's spelling of a date in a year outside 1 to 9999.
double parse_remote_date(std::string_view text) {
  const int sign = take_prefix(text, "-") ? -1 : 1;
  const Digits year = take_digits(text, 8);
  const Digits month = take_prefix(text, "-") ? take_digits(text, 2) : Digits();
  const Digits day = take_prefix(text, "-") ? take_digits(text, 2) : Digits();
  const bool is_remote = year.count == 4 ? sign < 0 || year.value == 0 : year.value > 9999;
  if (!is_remote || month.count != 2 || day.count != 2 || !(text.empty() || text == "t"))
    return kNoTime;
  const int cycles = sign * year.value / kYearsPerCycle - 5;
  return midnight_of({sign * year.value - cycles * kYearsPerCycle, 4}, month, day) +
         cycles * kDaysPerCycle * kSecondsPerDay;
}

void parse_date(std::string_view text, double clock, Moment& moment, bool any_year) {
  if (const double remote = any_year ? parse_remote_date(text) : kNoTime; !std::isnan(remote))
    return moment.by_order.fill(remote + clock);
  const std::optional<DateParts> parts = split_date(text);
  if (!parts) return;
  const std::vector<Digits>& n = parts->numbers;
  if (parts->month != 0 || n.size() != 3 || !is_among(parts->gaps, {"--", "//", ".."})) {
    moment.by_order.fill(parse_plain_date(*parts) + clock);
  } else if (n[0].count == 4) {
    moment.by_order.fill(midnight_of(n[0], n[1], n[2]) + clock);
  } else {
    moment.dotted = parts->gaps == "..";
    const bool like_version = moment.dotted && n[2].count == 2 && n[0].count + n[1].count < 4;
    if (like_version) return;
    moment.by_order = {midnight_of(n[2], n[1], n[0]) + clock, midnight_of(n[2], n[0], n[1]) + clock,
                       midnight_of(n[0], n[1], n[2]) + clock};
  }
}

/// Where the time after a date starts, or the end.
std::size_t clock_start(const std::string& text) {
  if (const std::size_t colon = text.find(':'); colon != std::string::npos) {
    return colon == 0 ? 0 : text.find_last_not_of("0123456789", colon - 1) + 1;
  }
  const std::size_t last = text.rfind(' ') + 1;
  const bool dotted = last > 0 && !std::isnan(parse_clock(std::string_view(text).substr(last)));
  return dotted && is_digit(text[0]) ? last : text.size();
}

}  // namespace

std::optional<Moment> parse_moment(std::string_view text, bool any_year) {
  constexpr std::size_t kLongest = 60;
  if (text.size() > kLongest || std::none_of(text.begin(), text.end(), is_digit))
    return std::nullopt;
  std::string lower = lower_case(composed(text));
  if (lower.size() >= 15 && lower[8] == 't' && lower.find_first_not_of("0123456789t") >= 15) {
    lower.insert(13, ":").insert(11, ":");  // 20240131T183000
  }
  Moment moment{{kNoTime, kNoTime, kNoTime}, parse_clock(lower)};
  moment.time_of_day = std::fmod(moment.time_of_day + kSecondsPerDay, kSecondsPerDay);
  const std::size_t start = clock_start(lower);
  const std::string_view whole = lower;
  parse_date(trimmed(whole.substr(0, start)),
             start == whole.size() ? 0 : parse_clock(whole.substr(start)), moment, any_year);
  const auto unfit = [](double seconds) { return std::isnan(seconds); };
  if (unfit(moment.time_of_day) && std::ranges::all_of(moment.by_order, unfit)) return std::nullopt;
  return moment;
}

double parse_zone(std::string_view text) {
  for (const std::string_view name : {"z", "utc", "gmt"}) {
    if (!take_prefix(text, name)) take_suffix(text, name);
  }
  text = trimmed(text);
  if (text.empty()) return 0;
  const bool behind = take_prefix(text, "-");
  if (!behind && !take_prefix(text, "+")) return kNoTime;
  const Digits hours = take_digits(text, 2);
  take_prefix(text, ":");
  const Digits minutes = take_digits(text, 2);
  if (!text.empty() || hours.count == 0 || hours.value > 14 || minutes.value > 59) return kNoTime;
  return (behind ? -60.0 : 60.0) * (hours.value * 60 + minutes.value);
}

std::string respell_moment(std::string_view text, std::string_view pattern) {
  const std::string lower = lower_case(text);
  text = lower;
  std::map<char, Digits> fields;  // by their letter
  double shift = 0;
  for (bool quoted = false; !pattern.empty();) {
    const char letter = pattern[0];
    if (quoted || !is_letter(letter)) {
      quoted = quoted != (letter == '\'');
      if (letter != '\'' && !take_prefix(text, lower_case({&letter, 1}))) return "";
      pattern.remove_prefix(1);
      continue;
    }
    const std::size_t count = std::min(pattern.find_first_not_of(letter), pattern.size());
    pattern.remove_prefix(count);
    if (std::string_view("yMdDHkhKmsS").find(letter) != std::string_view::npos &&
        (letter != 'M' || count < 3)) {
      fields[letter] = take_digits(text, !pattern.empty() && is_letter(pattern[0]) ? count : 9);
      if (fields[letter].count == 0) return "";
      continue;
    }
    const std::string_view word =
        text.substr(0, pattern.empty() ? text.size() : text.find(pattern[0]));
    text.remove_prefix(word.size());
    if (letter == 'M')
      fields['M'] = {month_named(word), 2};
    else if (letter == 'z' || letter == 'Z' || letter == 'X')
      shift -= parse_zone(word);
    else if (letter == 'a')
      shift += word == "pm" ? kSecondsPerDay / 2 : word == "am" ? 0 : kNoTime;
    else if (letter != 'E')
      return "";
  }
  const bool dated = fields.contains('y') || fields.contains('M') || fields.contains('d');
  const auto field = [&](char letter, Digits absent = {}) {
    return fields.try_emplace(letter, absent).first->second;
  };
  const int hour =
      field('H').value + field('k').value % 24 + field('K').value + field('h').value % 12;
  if (!text.empty() || hour > 23 || field('m').value > 59 || field('s').value > 60) return "";
  // S counts milliseconds, but those who write more digits mean a fraction.
  const double fraction = field('S').value / std::pow(10, std::max(field('S').count, 3));
  const double seconds =
      midnight_of(field('y', {1970, 4}), field('M', {1, 1}), field('d', {1, 1})) +
      (field('D', {1, 1}).value - 1) * kSecondsPerDay + hour * 3600 + field('m').value * 60 +
      field('s').value + fraction + shift;
  if (dated || std::isnan(seconds)) return spell_moment(seconds);
  return spell_time_of_day(std::fmod(seconds + kSecondsPerDay, kSecondsPerDay));
}

std::string spell_time_of_day(double seconds) {
  const std::int64_t micros = std::llround(seconds * 1e6);
  const std::int64_t whole = micros / 1'000'000;
  const std::string text =
      fmt::format("{:02}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
  return micros % 1'000'000 == 0 ? text : fmt::format("{}.{:06}", text, micros % 1'000'000);
}

std::string spell_moment(double seconds) {
  constexpr double kFirstDay = -719'162;
  constexpr double kLastDay = 2'932'896;
  const double day = std::floor(seconds / kSecondsPerDay);
  return day >= kFirstDay && day <= kLastDay ? spell_moment_of_any_year(seconds) : "";
}

std::string spell_moment_of_any_year(double seconds) {
  namespace chrono = std::chrono;
  constexpr double kMostDays = 3.6e10;  // years of eight digits
  const double day = std::floor(seconds / kSecondsPerDay);
  if (!(std::abs(day) < kMostDays)) return "";
  const double cycles = std::floor(day / kDaysPerCycle);
  const chrono::year_month_day date{
      chrono::sys_days(chrono::days(static_cast<int>(day - cycles * kDaysPerCycle)))};
  const int year = int{date.year()} + kYearsPerCycle * static_cast<int>(cycles);
  const std::string text = fmt::format("{}{:04}-{:02}-{:02}", year < 0 ? "-" : "", std::abs(year),
                                       unsigned{date.month()}, unsigned{date.day()});
  const double rest = seconds - day * kSecondsPerDay;
  return rest == 0 ? text : text + " " + spell_time_of_day(rest);
}

}  // namespace bcdnet::data
