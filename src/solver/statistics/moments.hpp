#pragma once

#include <span>
#include <vector>

#include "linalg/matrix.hpp"
#include "linalg/products.hpp"

namespace bcdnet::solver {

/// The weighted mean and covariance of a layer's input a, and its covariance with a target t.
/// Use: begin, add each tile, sum by an Exchange, read.
template <class T>
class Moments {
 public:
  enum class Gram { summed, left_out };
  Moments(Index inputs, Index targets, Index tile_rows, linalg::Rounding rounding,
          Gram gram = Gram::summed);

  /// Sums are taken around the last mean, so that a large mean costs no precision.
  void begin();
  /// Around a guess that all ranks share, for moments that not all of them read.
  void begin(std::span<const T> centre) {
    std::ranges::copy(centre, mean_.begin());
    begin();
  }
  /// Skips the rows of weight zero. `targets` may be empty if there are none.
  void add(View<const T> a, std::span<const T> weights, View<const T> targets = {});

  /// The message holds one triangle of the Gram matrix, the cross term and the sums.
  static Index message_size(Index inputs, Index targets) {
    return inputs * (inputs + 1) / 2 + (targets + 1) * (inputs + 1);
  }
  Index message_size() const {
    return gram_.rows() * (gram_.rows() + 1) / 2 + border_.rows() * border_.cols();
  }
  void write_message(T* message);
  /// Takes the messages' sum over all ranks.
  void read_message(const T* message);

  Index inputs() const { return std::ssize(mean_); }
  /// Set it before the first `begin` to a guess that all ranks share.
  std::span<T> mean() { return mean_; }
  std::span<const T> mean() const { return mean_; }
  /// Only the upper triangle.
  View<const T> covariance() const { return gram_.view(); }
  View<T> covariance() { return gram_.view(); }
  /// Row k is [cov(t_k, a) | mean of t_k].
  View<const T> cross() const { return border_.view().row_range(1, border_.rows()); }

 private:
  void flush();

  linalg::Rounding rounding_;
  std::vector<T> mean_;
  // Rows √w [a - mean | 1 | t] wait here until there are enough for an efficient product.
  Matrix<T> stage_;
  Index staged_ = 0;
  std::vector<Index> chosen_;
  Matrix<T> gram_;
  linalg::Write next_write_ = linalg::Write::overwrite;
  Matrix<T> border_;  // Σ w [1 | t]ᵀ [a - mean | 1]
};

/// The mean eigenvalue of a covariance: the unit in which damping and ridges are given. It is kept
/// above the rounding error of inputs that hardly vary.
template <class T>
double mean_eigenvalue(View<const T> covariance, std::span<const T> mean);

}  // namespace bcdnet::solver
