#pragma once

#include <optional>

#include "data/tables/column_file.hpp"

namespace arrow {
class Array;
}

namespace bcdnet::data {

/// The values of an Arrow array, or nothing if they are of a type that no cell can hold.
std::optional<Stretch> stretch_of(const arrow::Array& array, bool as_text);

}  // namespace bcdnet::data
