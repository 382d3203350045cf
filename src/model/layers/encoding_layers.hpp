#pragma once

#include <span>

#include "data/encoding/column_code.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

/// A scaled input may be cut to this size, lest it be infinite, without changing its encoding.
inline constexpr double kBeyondEveryKnot = 1e18;

/// `model` has a first layer that takes each column's clipped term and then all the ramps. This
/// makes it take the columns themselves, through two ReLU layers in front:
///   u = relu(top - z), and then relu(top - knot - u), which is relu(min(z, top) - knot).
/// Those hinges are bounded, so no input, however wild, makes their differences cancel.
void prepend_encoding(std::span<const data::ColumnCode> codes, Model& model);

/// The centres, units, limits and knots that the model's encoding layers hold; none if it has no
/// such layers. Throws InputError if `prepend_encoding` cannot have made them.
std::vector<data::ColumnCode> codes_of(const Model& model);

/// The reverse of `prepend_encoding`, for those codes with any ramp means and gains.
void remove_encoding(std::span<const data::ColumnCode> codes, std::vector<Layer>& layers);

}  // namespace bcdnet::model
