#pragma once

#include <optional>
#include <string>

#include "model/model.hpp"

namespace bcdnet::model {

/// The bytes of an ONNX model in the same precision, from unscaled `input` [batch, inputs] to
/// `output` [batch, outputs] and, where the loss defines them, `probabilities`. With a `level`,
/// also `lower` and `upper`. With `doubles`, it is in f64 whatever the model's precision.
std::string to_onnx(const Model& model, std::optional<double> level = {}, bool doubles = false);

}  // namespace bcdnet::model
