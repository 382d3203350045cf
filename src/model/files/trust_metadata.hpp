// A model's ranges, calibration and seen rows as JSON, for its metadata.
#pragma once

#include <string>
#include <vector>

#include "data/schema.hpp"
#include "model/trust/calibration.hpp"
#include "model/trust/ranges.hpp"
#include "model/trust/seen_rows.hpp"

namespace bcdnet::model {

std::string to_json(const std::vector<InputRange>& ranges);
std::string to_json(const Calibration& calibration);
std::string to_json(const SeenRows& seen);

// These throw InputError unless the text is whole, and fits the schema.
std::vector<InputRange> ranges_from_json(const std::string& text, const data::Schema& schema);
Calibration calibration_from_json(const std::string& text, const data::Schema& schema);
SeenRows seen_rows_from_json(const std::string& text);

}  // namespace bcdnet::model
