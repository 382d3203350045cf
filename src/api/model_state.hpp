#pragma once

#include "bcdnet/model.hpp"
#include "model/model.hpp"

namespace bcdnet {

struct Model::State {
  model::Model model;
  std::vector<std::string> output_names = model.schema.predicted_names();
};

}  // namespace bcdnet
