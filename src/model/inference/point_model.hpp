#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/inference/point_network.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

/// Where the results for one sample go. All but `y` may be null.
struct PointResults {
  double* y;
  double* deviation = nullptr;
  double* jacobian = nullptr;  // row-major [outputs, inputs]
  double* lower = nullptr;     // with `upper`, and in place of `deviation`
  double* upper = nullptr;
  double level = 0;  // of those bounds; one that the calibration has
};

/// A whole model, for a sample at a time: its logarithms, its members and their shares. Like a
/// PointNetwork it never changes, and a call allocates nothing.
template <class T>
class PointModel {
 public:
  explicit PointModel(const Model& model);

  /// In doubles.
  std::size_t scratch_size() const;

  /// False, with NaN in the results, if an input has no logarithm or a number is not finite.
  bool evaluate(const double* x, PointResults out, void* scratch) const;

  /// Sets all of the results.
  void fill(PointResults out, double value) const;

 private:
  /// A network that has only the outputs in which it has a share.
  struct Member {
    PointNetwork<T> network;
    std::vector<PointOutput> outputs;
    std::vector<double> gains;  // its share of all that the members up to it have
  };

  bool take_logarithms(const double* x, double* seen) const;
  bool blend(const double* seen, PointResults out, T* scratch) const;
  void undo_logarithms(const double* x, PointResults out) const;

  std::int64_t inputs_, outputs_;
  Logarithms logarithms_;
  Calibration calibration_;
  std::vector<Member> members_;
  std::size_t network_scratch_ = 0;
};

}  // namespace bcdnet::model
