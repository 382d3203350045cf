// What the Python package needs beyond the public interface. It is not installed.
#pragma once

#include <string>
#include <vector>

#include "bcdnet/model.hpp"

namespace bcdnet::api {

/// JSON: the dimensions along which the model predicts for the variables of `table`, and how its
/// outputs make up variables.
std::string predicted_grid(const Model& model, const Table& table);

/// The levels of all text features, if the model's table rules are those of bcdnet 0.3 or earlier.
std::vector<std::string> earlier_levels(const Model& model);

}  // namespace bcdnet::api
