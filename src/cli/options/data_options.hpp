#pragma once

#include "cli/options/table.hpp"

namespace bcdnet::cli {

inline constexpr unsigned kReadsData = kTrain | kEvaluate | kPredict | kInspect;

/// The rows of the option table that say how a data file is read.
OptionGroup data_options(data::Source& source);

}  // namespace bcdnet::cli
