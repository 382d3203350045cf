#pragma once

#include <filesystem>
#include <vector>

#include "report/numbers.hpp"

namespace bcdnet::report {

/// The repeats of one job size in a scaling.csv.
struct ScalingPoint {
  bool weak = false;
  int ranks = 0;
  int threads = 0;
  int repeats = 0;
  bool oversubscribed = false;
  Numbers median;  // by column
};

/// A study has a column `profile_NAME` for each.
std::vector<std::string> profile_phases();

/// Ordered by mode, threads and ranks. Throws InputError that names the line and the column.
std::vector<ScalingPoint> read_scaling_study(const std::filesystem::path& file);

}  // namespace bcdnet::report
