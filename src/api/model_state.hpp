#pragma once

#include "bcdnet/model.hpp"
#include "model/model.hpp"

namespace bcdnet {

struct Model::State {
  model::Model model;
};

}  // namespace bcdnet
