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

struct ArffRow {
  std::string line;  // dense, without a weight or a comment, and with its dates in ISO form
  std::optional<double> weight;
};

/// Reads `line`, which is line `number` of its file and may be sparse, as "{1 x, 3 2.5}" is.
ArffRow read_arff_row(std::string_view line, const Head& head, std::int64_t number);

}  // namespace bcdnet::data
