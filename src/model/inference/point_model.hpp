#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "model/inference/batch_network.hpp"
#include "model/inference/point_network.hpp"
#include "model/model.hpp"
#include "model/transforms/decoder.hpp"

namespace bcdnet::model {

/// For batches a model holds its weights a second time, in another order.
enum class PointUse { points, batches_too };

/// A whole model, for a sample at a time: its transforms, its members and their shares. Like a
/// PointNetwork it never changes, and a call allocates nothing.
template <class T>
class PointModel {
 public:
  explicit PointModel(const Model& model, PointUse use = PointUse::points);

  /// In doubles.
  std::size_t scratch_size() const;

  /// False, with NaN in the results, if an input has no logarithm or a number is not finite.
  bool evaluate(const double* x, PointResults out, void* scratch) const;

  /// In doubles.
  std::size_t batch_scratch_size() const;

  /// Of a model for batches: `count` samples, one after another, in floats or doubles. `y` may be
  /// `x` if they are equally wide. Returns how many have failed as in `evaluate`.
  template <class Value>
  std::size_t evaluate_many(std::size_t count, const Value* x, Value* y, void* scratch) const;

  /// Sets all of the results.
  void fill(PointResults out, double value) const;

 private:
  static constexpr std::int64_t kTile = BatchNetwork<T>::kTile;

  /// A network that has only the outputs in which it has a share.
  struct Member {
    PointNetwork<T> network;
    std::vector<PointOutput> outputs;
    std::vector<double> gains;  // its share of all that the members up to it have
    std::optional<BatchNetwork<T>> batches{};
  };

  bool blend(const double* seen, PointResults out, T* scratch) const;
  void evaluate_tile(std::int64_t count, const double* x, double* y, double* scratch) const;

  std::int64_t inputs_, outputs_;
  Decoder decoder_;
  Calibration calibration_;
  std::vector<Member> members_;
  std::size_t network_scratch_ = 0;
  std::size_t batch_network_scratch_ = 0;
};

using AnyPointModel = std::variant<PointModel<float>, PointModel<double>>;

/// In the precision that the model was trained in.
AnyPointModel point_model_of(const Model& model, PointUse use = PointUse::points);

}  // namespace bcdnet::model
