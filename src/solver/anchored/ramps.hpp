#pragma once

#include <array>
#include <span>
#include <vector>

#include "data/encoding/column_code.hpp"
#include "linalg/matrix.hpp"

namespace bcdnet::solver {

/// The first layer's products with the ramps, which are never stored. A sample has one partial bin
/// in each column, so its product with all of that column's ramps lies between two prefix sums.
template <class T>
class Ramps {
 public:
  Ramps(std::span<const data::ColumnCode> codes, Index units);

  Index count() const { return std::ssize(means_); }
  /// The ramps themselves, from the clipped terms `z`.
  void expand(View<const T> z, View<T> out) const;

  /// `weights` has a row per unit and a column per ramp.
  void load(View<const T> weights, T slope);
  /// out += slope ramps(z) weightsᵀ.
  void add_product(View<const T> z, View<T> out) const;

  void add_cross_term(View<const T> z, View<const T> shifts);
  /// cross = Σ shiftsᵀ ramps(z), over the rows added since the last call.
  void take_cross_term(View<T> cross);

 private:
  struct Column {
    Index input;  // its place in z
    Index first_ramp;
    Index first_knot;
    int bins;
    T gain;
  };
  /// Where some rows lie in one column.
  struct Places {
    static constexpr Index kRows = 64;

    std::array<int, kRows> knot;    // the one below
    std::array<T, kRows> fraction;  // of the way to the next
  };

  /// Calls visit(first row, row count, places) for the rows of `z`, some at a time, with the places
  /// in each of `columns`.
  template <class Visit>
  void locate(View<const T> z, std::span<const Column> columns, Visit visit) const;

  std::vector<Column> columns_;
  std::vector<T> knots_, means_;
  Matrix<T> at_knots_;     // the product, for a sample that lies on each knot
  Matrix<T> knot_shifts_;  // Σ shifts, each shared between the two knots around its sample
  Matrix<T> by_ramp_;      // weights or cross term, transposed
};

}  // namespace bcdnet::solver
