#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/transforms/transforms.hpp"

namespace bcdnet::model {

/// Moves outputs onto the laws C y = A x + b by the least weighted change: y += W Cᵀ λ, with
/// C W Cᵀ λ = A x + b - C y. A column that is never negative weighs in proportion to its value, so
/// that trace amounts keep their relative accuracy.
class Projection {
 public:
  /// A value that the change would make negative is cut off, and the next round makes up for it.
  static constexpr int kRounds = 4;

  /// Its weight is per_value y + fixed.
  struct Column {
    double per_value = 0;
    double fixed = 0;
    double least_share = 0;  // of its value, that a round must leave if `per_value` is not 0
  };

  explicit Projection(const Transforms& transforms);

  const std::vector<Column>& columns() const { return columns_; }
  /// C, row-major.
  const std::vector<double>& factors() const { return factors_; }

  /// In doubles.
  std::size_t scratch_size() const { return count_ * (count_ + 2) + 2 * columns_.size(); }
  /// `jacobian` is row-major [outputs, inputs], or null.
  void apply(const double* x, double* y, double* jacobian, std::int64_t inputs,
             double* scratch) const;

 private:
  bool find_residuals(const double* x, const double* y, double* residuals) const;
  void factor(const double* weights, double* matrix) const;
  void solve(const double* matrix, double* values) const;
  double transposed_product(std::size_t column, const double* values) const;

  std::vector<Law> laws_;
  std::size_t count_;
  std::vector<Column> columns_;
  std::vector<double> factors_;
};

}  // namespace bcdnet::model
