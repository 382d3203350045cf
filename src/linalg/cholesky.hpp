#pragma once

#include "linalg/matrix.hpp"

namespace bcdnet::linalg {

/// The least size at which one factorisation gains from several threads.
inline constexpr Index kWorthThreads = 512;

/// Factors the symmetric matrix H whose upper triangle is given, as UᵀU, in place. Returns false,
/// leaving rubbish, unless H is positive definite and finite.
template <class T>
bool factor_cholesky(View<T> upper);

/// rows ← rows H⁻¹.
template <class T>
void solve_cholesky(ConstView<T> factor, View<T> rows);

/// columns ← H⁻¹ columns.
template <class T>
void solve_cholesky_on_left(ConstView<T> factor, View<T> columns);

/// x ← H⁻¹ x, on the calling thread.
template <class T>
void solve_cholesky(ConstView<T> factor, std::span<T> x);

/// Entries [first, first + out.size()) of the diagonal of H⁻¹, on the calling thread. They need
/// only the factor's rows from `first` on.
template <class T>
void invert_diagonal(ConstView<T> factor, Index first, std::span<double> out);

/// rows ← U⁻ᵀ rows. If H = rows rowsᵀ, the rows become orthonormal.
template <class T>
void whiten_cholesky(ConstView<T> factor, View<T> rows);

/// Replaces the factor by the whole of H⁻¹.
template <class T>
void invert_cholesky(View<T> factor);

}  // namespace bcdnet::linalg
