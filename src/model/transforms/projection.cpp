#include "model/transforms/projection.hpp"

#include <limits>

namespace bcdnet::model {

Projection::Projection(const Transforms& transforms)
    : laws_(transforms.laws), count_(laws_.size()), factors_(count_ * transforms.spreads.size()) {
  constexpr double kWeightOfZero = 1e-20;  // so that a law whose terms are all zero can still hold
  constexpr double kShortOfZero = 1e-3;
  for (const double spread : transforms.spreads) {
    const Logarithm* log = find_logarithm(transforms.targets, std::ssize(columns_));
    columns_.push_back(log == nullptr ? Column{0, spread * spread}
                                      : Column{spread, kWeightOfZero * spread * spread,
                                               log->takes_zero() ? 0 : kShortOfZero});
  }
  for (std::size_t i = 0; i < count_; ++i) {
    for (const auto [k, factor] : laws_[i].targets) factors_[i * columns_.size() + k] = factor;
  }
}

/// Returns whether any is above the rounding of its terms.
bool Projection::find_residuals(const double* x, const double* y, double* residuals) const {
  constexpr double kRounding = 4 * std::numeric_limits<double>::epsilon();
  bool is_broken = false;
  for (const Law& law : laws_) {
    double residual = law.constant;
    double size = 0;
    for (const auto [j, factor] : law.inputs) residual += factor * x[j];
    for (const auto [k, factor] : law.targets) {
      residual -= factor * y[k];
      size += std::abs(factor * y[k]);
    }
    is_broken = is_broken || std::abs(residual) > kRounding * size;
    *residuals++ = residual;
  }
  return is_broken;
}

/// C W Cᵀ as L D Lᵀ: L below the diagonal, the inverse of D on it, and D Lᵀ above it.
void Projection::factor(const double* weights, double* matrix) const {
  constexpr double kRidge = 1 + 1e-14;  // two laws may rest on one value alone
  for (std::size_t i = 0; i < count_; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double* other = &factors_[j * columns_.size()];
      double sum = 0;
      for (const auto [k, factor] : laws_[i].targets) sum += factor * weights[k] * other[k];
      if (j == i) sum = kRidge * sum + std::numeric_limits<double>::min();
      for (std::size_t p = 0; p < j; ++p) sum -= matrix[j * count_ + p] * matrix[p * count_ + i];
      matrix[j * count_ + i] = sum;
      matrix[i * count_ + j] = j == i ? 1 / sum : sum * matrix[j * count_ + j];
    }
  }
}

void Projection::solve(const double* matrix, double* values) const {
  for (std::size_t i = 0; i < count_; ++i) {
    for (std::size_t j = 0; j < i; ++j) values[i] -= matrix[i * count_ + j] * values[j];
  }
  for (std::size_t i = count_; i-- > 0;) {
    values[i] *= matrix[i * count_ + i];
    for (std::size_t j = i + 1; j < count_; ++j) values[i] -= matrix[j * count_ + i] * values[j];
  }
}

double Projection::transposed_product(std::size_t column, const double* values) const {
  double sum = 0;
  for (std::size_t i = 0; i < count_; ++i)
    sum += factors_[i * columns_.size() + column] * values[i];
  return sum;
}

void Projection::apply(const double* x, double* y, double* jacobian, std::int64_t inputs,
                       double* scratch) const {
  const std::size_t outputs = columns_.size();
  double* const matrix = scratch;
  double* const multipliers = matrix + count_ * count_;
  double* const their_slopes = multipliers + count_;
  double* const weights = their_slopes + count_;
  double* const pulls = weights + outputs;  // Cᵀ λ
  const auto is_cut_off = [&](std::size_t k) {
    return columns_[k].per_value > 0 &&
           y[k] + weights[k] * pulls[k] < columns_[k].least_share * y[k];
  };
  const auto differentiate = [&](std::int64_t j) {
    const auto at_fixed_multipliers = [&](std::size_t k) {
      return jacobian[k * inputs + j] * (1 + columns_[k].per_value * pulls[k]);
    };
    for (std::size_t i = 0; i < count_; ++i) {
      their_slopes[i] = 0;
      for (const auto [input, factor] : laws_[i].inputs) their_slopes[i] += input == j ? factor : 0;
      for (const auto [k, factor] : laws_[i].targets)
        their_slopes[i] -= factor * at_fixed_multipliers(k);
    }
    solve(matrix, their_slopes);
    for (std::size_t k = 0; k < outputs; ++k) {
      double& slope = jacobian[k * inputs + j];
      slope = is_cut_off(k)
                  ? columns_[k].least_share * slope
                  : at_fixed_multipliers(k) + weights[k] * transposed_product(k, their_slopes);
    }
  };
  for (int round = 0; round < kRounds && count_ > 0; ++round) {
    // Outputs that obey the laws by chance still need the first round for their derivatives.
    if (!find_residuals(x, y, multipliers) && round > 0) return;
    for (std::size_t k = 0; k < outputs; ++k)
      weights[k] = columns_[k].per_value * y[k] + columns_[k].fixed;
    factor(weights, matrix);
    solve(matrix, multipliers);
    for (std::size_t k = 0; k < outputs; ++k) pulls[k] = transposed_product(k, multipliers);
    for (std::int64_t j = 0; jacobian != nullptr && j < inputs; ++j) differentiate(j);
    for (std::size_t k = 0; k < outputs; ++k)
      y[k] = is_cut_off(k) ? columns_[k].least_share * y[k] : y[k] + weights[k] * pulls[k];
  }
}

}  // namespace bcdnet::model
