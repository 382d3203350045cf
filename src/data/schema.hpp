#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bcdnet/options.hpp"

namespace bcdnet::data {

/// What the columns of a data set mean. All ranks agree on it, and the model stores it.
struct Schema {
  Task task = Task::classification;
  std::int64_t width = 0;            // inputs of the network, after one-hot encoding
  bool is_image = false;             // the features share a unit, so they get one common scale
  std::vector<std::string> labels;   // classification: the user's label for each class index
  std::vector<std::string> targets;  // regression: the name of each target

  std::int64_t outputs() const {
    return static_cast<std::int64_t>(task == Task::classification ? labels.size() : targets.size());
  }
};

/// JSON text for the model's metadata.
std::string to_json(const Schema& schema);
/// Throws InputError, naming the cause, unless `text` is a whole and consistent schema.
Schema schema_from_json(const std::string& text);

}  // namespace bcdnet::data
