#pragma once

#include <span>

#include "data/column_code.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

/// A scaled input may be cut to this size, lest it be infinite, without changing its encoding.
inline constexpr double kBeyondEveryKnot = 1e18;

/// `model` has a first layer that takes each column's clipped term and then all the ramps. This
/// makes it take the columns themselves, through two ReLU layers in front:
///   u = relu(top - z), and then relu(top - knot - u), which is relu(min(z, top) - knot).
/// Those hinges are bounded, so no input, however wild, makes their differences cancel.
void prepend_encoding(std::span<const data::ColumnCode> codes, Model& model);

}  // namespace bcdnet::model
