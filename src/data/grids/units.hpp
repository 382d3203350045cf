#pragma once

#include <optional>
#include <string>

namespace bcdnet::data {

/// The factor that brings values in `given` units to `known` ones. It is 1 if they are spelled
/// alike, as "W/m2" and "W m-2" are, or if either is empty. Only durations are converted, since
/// xarray chooses their units file by file. Nothing if the units differ otherwise.
std::optional<double> factor_between(const std::string& given, const std::string& known);

}  // namespace bcdnet::data
