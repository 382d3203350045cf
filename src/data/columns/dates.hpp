// Reads a column as dates or times, in seconds. Both functions are collective.
#pragma once

#include "data/columns/column.hpp"

namespace bcdnet::data {

/// For training data. Returns false, and changes nothing, unless most of the cells are dates.
bool try_dates(Column& column, std::int64_t feature);

/// For a column in which the training data had dates.
void expect_dates(Column& column, const Calendar& trained);

}  // namespace bcdnet::data
