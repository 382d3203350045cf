#pragma once

#include <string>

#include "model/model.hpp"

namespace bcdnet::model {

/// The bytes of an ONNX model in the same precision, from unscaled `input` [batch, inputs] to
/// `output` [batch, outputs] and, where the loss defines them, `probabilities`.
std::string to_onnx(const Model& model);

}  // namespace bcdnet::model
