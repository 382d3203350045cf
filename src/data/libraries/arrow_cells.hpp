#pragma once

#include <arrow/type_fwd.h>

#include "data/tables/column_file.hpp"

namespace bcdnet::data {

/// Consecutive cells of one column. One of the two lists is empty.
struct Stretch {
  std::vector<double> numbers;
  std::vector<std::string> texts;  // as a CSV file would spell them
};

/// In place of a type of pandas: Arrow takes Parquet's INTERVAL for plain bytes.
inline constexpr std::string_view kParquetInterval = "INTERVAL";

/// An extension's storage, and any other type itself.
const arrow::DataType& storage_of(const arrow::DataType& type);
Declared declared_by(const arrow::DataType& type);

/// The values of an Arrow array, or one `item` of each of its lists; nothing if no cell can hold
/// them. `pandas_type` may say that they are periods.
std::optional<Stretch> stretch_of(const arrow::Array& array, bool as_text, int item = -1,
                                  std::string_view pandas_type = "");

}  // namespace bcdnet::data
