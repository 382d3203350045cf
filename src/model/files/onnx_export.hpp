#pragma once

#include <optional>
#include <string>

#include "model/model.hpp"

namespace bcdnet::model {

/// The bytes of an ONNX model in the same precision, from unscaled `input` [batch, inputs] to
/// `output` [batch, outputs] and, where the loss defines them, `probabilities`. With a `level`,
/// also `lower` and `upper`.
std::string to_onnx(const Model& model, std::optional<double> level = {});

}  // namespace bcdnet::model
