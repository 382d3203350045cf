#include "data/columns/calendar.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "data/columns/instant.hpp"
#include "data/encoding/census.hpp"

namespace bcdnet::data {
namespace {

constexpr double kDaysPerYear = 365.2425;

double phase_of(double days, double period) { return days / period - std::floor(days / period); }

double day_number(double moment) { return std::floor(moment / kSecondsPerDay); }

}  // namespace

void fit_calendar(const comm::Communicator& comm, const std::vector<double>& moments,
                  Calendar& calendar) {
  const Extent range = extent_of(comm, moments);
  calendar.first = range.least;
  calendar.last = range.most;
  if (!calendar.position) {
    calendar.day = true;
    return;
  }
  const auto varies = [&](auto part) {
    std::vector<double> parts(moments.size());
    std::ranges::transform(moments, parts.begin(), part);
    const Extent extent = extent_of(comm, parts);
    return extent.least < extent.most;
  };
  // A short arc of a cycle tells no more than the position, and later data would lie far off it.
  const double days = (range.most - range.least) / kSecondsPerDay;
  calendar.year = days >= kDaysPerYear / 2;
  calendar.week =
      days >= 6 && varies([](double moment) { return std::fmod(day_number(moment) + 7e6, 7); });
  calendar.day = days >= 0.5 &&
                 varies([](double moment) { return moment - day_number(moment) * kSecondsPerDay; });
}

void encode_moment(const Calendar& calendar, double moment, double fill, std::span<double> inputs) {
  const bool missing = std::isnan(moment);
  auto next = inputs.begin();
  if (calendar.position) {
    // A network knows nothing of times beyond those that it saw. They are held a rounding error
    // outside, so that they still count as out of range.
    const double margin = 0x1p-22 * (calendar.last - calendar.first);
    const double held =
        std::clamp(missing ? fill : moment, calendar.first - margin, calendar.last + margin);
    *next++ = (held - calendar.first) / kSecondsPerDay;
  }
  const auto add_cycle = [&](double phase) {
    const double angle = 2 * std::numbers::pi * phase;
    // Rounded, so that the last digit of the sine does not depend on the maths library.
    const auto rounded = [](double x) { return std::round(x * 0x1p20) * 0x1p-20; };
    *next++ = missing ? 0 : rounded(std::sin(angle));
    *next++ = missing ? 0 : rounded(std::cos(angle));
  };
  if (calendar.year) add_cycle(phase_of(day_number(moment), kDaysPerYear));
  if (calendar.week) add_cycle(phase_of(day_number(moment), 7));
  if (calendar.day) add_cycle(phase_of(moment, kSecondsPerDay));
}

std::string describe_calendar(const Calendar& calendar) {
  std::vector<const char*> parts;
  if (calendar.position) parts.push_back("position in time");
  if (calendar.year) parts.push_back("yearly cycle");
  if (calendar.week) parts.push_back("weekly cycle");
  if (calendar.day) parts.push_back("daily cycle");
  return fmt::format("{}", fmt::join(parts, ", "));
}

}  // namespace bcdnet::data
