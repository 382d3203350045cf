// A model's transforms as entries of its file's metadata.
#pragma once

#include <map>
#include <string>

#include "data/schema.hpp"
#include "model/transforms/transforms.hpp"

namespace bcdnet::model {

void write_transforms(const Transforms& transforms, std::map<std::string, std::string>& metadata);
/// Throws InputError unless they are whole, and fit the schema.
Transforms read_transforms(const std::map<std::string, std::string>& metadata,
                           const data::Schema& schema);

}  // namespace bcdnet::model
