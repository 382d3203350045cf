#pragma once

#include "config/table.hpp"

namespace bcdnet::config {

inline constexpr unsigned kReadsData = kTrain | kEvaluate | kPredict | kInspect;

/// The rows of the option table that say how a data file is read.
OptionGroup data_options(data::Source& source);

}  // namespace bcdnet::config
