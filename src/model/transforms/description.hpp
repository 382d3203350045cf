// A model's transforms in words.
#pragma once

#include <string>
#include <vector>

#include "data/schema.hpp"
#include "model/transforms/transforms.hpp"

namespace bcdnet::model {

/// A line for each kind that it has, and one for each of its first laws.
std::vector<std::string> describe(const Transforms& transforms, const data::Schema& schema);

}  // namespace bcdnet::model
