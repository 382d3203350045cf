// Reads a column with words in it as numbers. Every function is collective.
#pragma once

#include <optional>
#include <string>

#include "data/columns/column.hpp"

namespace bcdnet::data {

enum class Units { convert, keep_if_few };

/// For training data. Converts the column and returns its unit, or reports a problem, or leaves it
/// as text. With `keep_if_few`, a handful of values such as "10%" and "20%" stay text.
std::string try_numbers(Column& column, Units units);

/// For a column that must be numbers. `trained_unit` is empty where it is not known.
void expect_numbers(Column& column, const std::optional<std::string>& trained_unit, bool truths);

/// Whether `expect_numbers` would succeed.
bool holds_only_numbers(Column& column);

}  // namespace bcdnet::data
