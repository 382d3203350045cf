// Two parts of subspace iteration.
#pragma once

#include "linalg/matrix.hpp"
#include "solver/ledger.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {

template <class T>
void fill_with_signs(Key key, View<T> rows);

/// Y ← L⁻¹ Y, where L Lᵀ = Y Zᵀ. With Z = Y the rows become orthonormal. It works in f64, since
/// Y Zᵀ squares a wide spectrum.
template <class T>
void whiten(View<T> y, ConstView<T> z, Ledger& ledger);

}  // namespace bcdnet::solver
