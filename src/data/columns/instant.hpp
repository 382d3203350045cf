// Dates and times as people spell them.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "data/schema.hpp"

namespace bcdnet::data {

constexpr double kSecondsPerDay = 86'400;

/// Every way to read one cell; NaN where a way does not fit. An offset from UTC is taken off.
struct Moment {
  std::array<double, 3> by_order;  // seconds since 1970 for each DateOrder; often all the same
  double time_of_day;              // seconds since midnight, if the cell can be a time alone
  bool dotted = false;             // as in 31.01.2024, where custom puts the day first

  double in(DateOrder order) const { return by_order.at(static_cast<std::size_t>(order)); }
};

/// Empty if no way fits. `any_year` admits all that `spell_moment_of_any_year` gives.
std::optional<Moment> parse_moment(std::string_view text, bool any_year = false);

/// The ISO spelling of `text`, which follows a pattern of Java's such as "dd/MM/yyyy HH:mm". Empty
/// if it does not.
std::string respell_moment(std::string_view text, std::string_view pattern);

/// The seconds by which "z", "utc" or "+05:30" is ahead of UTC; NaN for anything else.
double parse_zone(std::string_view text);

/// The ISO spelling, without a time at midnight. Empty outside the years 1 to 9999.
std::string spell_moment(double seconds);
/// Also such as "0000-01-01", "-0044-03-15" and "21000-01-01", which simulations reach.
std::string spell_moment_of_any_year(double seconds);
std::string spell_time_of_day(double seconds);

}  // namespace bcdnet::data
