#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace bcdnet::linalg {

/// Orthonormal vectors that span those which `tall` shrinks to a length of `most` or less. It must
/// have at least as many rows as columns, and is spoilt.
std::vector<std::vector<double>> near_null_space(View<double> tall, double most);

}  // namespace bcdnet::linalg
