// Tells a header from a first row of data.
#pragma once

#include "data/text/csv_sample.hpp"

namespace bcdnet::data {

enum class Header { yes, no, unclear };
Header judge_header(const SampleRow& first, SampleRows below, const Expectation& expected);

}  // namespace bcdnet::data
