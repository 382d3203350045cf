#include "data/columns/typed.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "data/cells/strings.hpp"
#include "data/columns/instant.hpp"

namespace bcdnet::data {

double seconds_of_ticks(std::int64_t ticks, std::int64_t per_second) {
  const std::int64_t whole = ticks / per_second;
  const double fraction = static_cast<double>(ticks % per_second) / static_cast<double>(per_second);
  // The last microsecond of 9999 must not round up.
  return std::min(whole + fraction, std::nextafter(whole + 1.0, 0.0 + whole));
}

double period_start(std::string_view type, double n) {
  namespace chrono = std::chrono;
  std::string_view frequency = type.substr(type.find('[') + 1);
  frequency.remove_prefix(frequency.find_first_not_of("0123456789"));
  const std::string_view unit = frequency.substr(0, frequency.find_first_of("-]"));
  const std::string_view last = frequency.substr(unit.size() + 1, 3);
  if (unit == "W")
    return (7 * n + std::string_view("SUN MON TUE WED THU FRI SAT").find(last) / 4.0 - 10) *
           kSecondsPerDay;
  if (unit == "B") return (n + 2 * std::floor((n + 3) / 5)) * kSecondsPerDay;
  if (unit == "D") return n * kSecondsPerDay;
  if (is_among(unit, {"Y", "A", "Q"}))
    n = n * (unit == "Q" ? 3 : 12) +
        std::string_view("JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC").find(last) / 4.0 - 11;
  else if (unit != "M")
    return n * (is_among(unit, {"h", "H"})     ? 3600
                : is_among(unit, {"min", "T"}) ? 60
                : is_among(unit, {"s", "S"})   ? 1
                : is_among(unit, {"ms", "L"})  ? 1e-3
                : is_among(unit, {"us", "U"})  ? 1e-6
                                               : 1e-9);
  const chrono::sys_days day(chrono::year(1970) / 1 / 1 +
                             chrono::months(static_cast<int>(std::clamp(n, -1e5, 1e5))));
  return kSecondsPerDay * static_cast<double>(day.time_since_epoch().count());
}

std::string item_name(std::string_view name, std::int64_t item) {
  return fmt::format("{}[{}]", name, item);
}

}  // namespace bcdnet::data
