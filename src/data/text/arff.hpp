// Weka's ARFF: declarations, and then rows that are nearly CSV.
#pragma once

#include <string>
#include <string_view>

#include "data/text/csv_head.hpp"

namespace bcdnet::data {

/// `sample` is the first lines of a file.
bool looks_like_arff(std::string_view sample);

/// Consumes the declarations.
Head read_arff_head(LineReader& reader);

/// The full line for a sparse row such as "{1 x, 3 2.5}", which is line `number` of its file.
std::string dense_arff_row(std::string_view line, const Head& head, std::int64_t number);

}  // namespace bcdnet::data
