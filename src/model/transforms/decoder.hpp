#pragma once

#include <cstddef>
#include <cstdint>

#include "model/transforms/projection.hpp"
#include "model/transforms/transforms.hpp"

namespace bcdnet::model {

/// Where the results for one sample go. All but `y` may be null.
struct PointResults {
  double* y;
  double* deviation = nullptr;
  double* jacobian = nullptr;  // row-major [outputs, inputs]
  double* lower = nullptr;     // with `upper`
  double* upper = nullptr;
  double level = 0;  // of those bounds; one that the calibration has
};

/// Takes what the networks give to the user's units: it adds the state, undoes the logarithms and
/// imposes the laws. It never changes, and a call allocates nothing.
class Decoder {
 public:
  Decoder(const Transforms& transforms, std::int64_t inputs, std::int64_t outputs);

  const Transforms& transforms() const { return transforms_; }
  /// In doubles.
  std::size_t scratch_size() const { return projection_.scratch_size(); }

  /// In place. `x` are the user's inputs and `seen` the networks'; they are read only for a
  /// Jacobian, or if the outputs need them.
  void decode(const double* x, const double* seen, PointResults out, double* scratch) const;

 private:
  void add_state(const double* seen, PointResults out) const;
  void undo_logarithms(const double* x, PointResults out) const;

  Transforms transforms_;
  Projection projection_;
  std::int64_t inputs_, outputs_;
};

}  // namespace bcdnet::model
