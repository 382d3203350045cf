#pragma once

#include "data/text/csv_sample.hpp"

namespace bcdnet::data {

/// The decimal mark of the rows. Throws LineError if it could as well separate thousands.
char detect_decimal(SampleRows body, char delimiter, const Expectation& expected);

}  // namespace bcdnet::data
