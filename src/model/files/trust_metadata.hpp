// A model's ranges and calibration as JSON, for its metadata.
#pragma once

#include <string>
#include <vector>

#include "data/schema.hpp"
#include "model/trust/calibration.hpp"
#include "model/trust/ranges.hpp"

namespace bcdnet::model {

std::string to_json(const std::vector<InputRange>& ranges);
std::string to_json(const Calibration& calibration);

// These throw InputError unless the text is whole, and fits the schema.
std::vector<InputRange> ranges_from_json(const std::string& text, const data::Schema& schema);
Calibration calibration_from_json(const std::string& text, const data::Schema& schema);

}  // namespace bcdnet::model
