// Tells the user which dimensions count the samples, and which perhaps should.
#pragma once

#include <string>

#include "data/grids/sampled_archive.hpp"

namespace bcdnet::data {

/// If the `label` has more cells than samples: says so, and names a --sample-dims. Else empty.
std::string advice_on_short_dimension(const SampledArchive& file, const std::string& label);

/// The lines of `inspect`. None if the format names no dimensions.
std::string describe_dimensions(const SampledArchive& file, const std::string& label);

}  // namespace bcdnet::data
