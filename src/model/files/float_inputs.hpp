#pragma once

#include <string>

#include "model/model.hpp"

namespace bcdnet::model {

/// Names the inputs that lose accuracy in a graph of the model's own precision; empty if none does.
std::string float_inputs_warning(const Model& model);

}  // namespace bcdnet::model
