// Turns moments, in seconds since 1970, into inputs.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/schema.hpp"

namespace bcdnet::data {

/// Collective. Sets the range of `calendar`, and the cycles that these moments go through.
void fit_calendar(const comm::Communicator& comm, const std::vector<double>& moments,
                  Calendar& calendar);

/// Fills `calendar.inputs()` values. A missing moment lies at `fill`, and at the cycles' centres.
void encode_moment(const Calendar& calendar, double moment, double fill, std::span<double> inputs);

/// For example "position in time, cycles of year and week".
std::string describe_calendar(const Calendar& calendar);

}  // namespace bcdnet::data
