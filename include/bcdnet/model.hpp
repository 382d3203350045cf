#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bcdnet/dataset.hpp"
#include "bcdnet/errors.hpp"
#include "bcdnet/summary.hpp"
#include "bcdnet/table.hpp"

namespace bcdnet {

enum class Quantity {
  value,      ///< per sample and output
  deviation,  ///< likewise: the standard deviation over an ensemble's members
  jacobian    ///< per sample, output and input: the derivative of a target or a class score
};

/// Per sample and output.
struct Intervals {
  std::vector<double> lower;
  std::vector<double> upper;
};

/// A trained network. It never changes, and copies share it. Only `evaluate` needs MPI.
class Model {
 public:
  struct State;
  explicit Model(std::shared_ptr<const State> state);
  const State& state() const { return *state_; }

  /// Reads a model.safetensors, or the one in a run folder.
  static Model load(const std::string& path);
  /// Replaces the file atomically. Call it on one rank.
  void save(const std::string& path) const;

  /// The bytes of that file.
  static Model from_bytes(std::string_view bytes);
  std::string to_bytes() const;
  /// The bytes of an ONNX file.
  std::string to_onnx() const;
  /// With the outputs `lower` and `upper`, for an interval of this level.
  std::string to_onnx(double level) const;
  /// With `doubles`, it takes, computes and returns doubles whatever the model's precision.
  std::string to_onnx(std::optional<double> level, bool doubles) const;
  /// Names the columns that lose accuracy in ONNX without `doubles`; empty if none does.
  std::string onnx_warning() const;

  Task task() const;
  std::int64_t width() const;
  /// Whether `predict` gives class probabilities.
  bool has_probabilities() const;
  /// The columns of the training data, without its labels and weights; none if it had no header.
  std::vector<std::string> column_names() const;
  /// The labels, or the names of the targets. A cell that training always lacked is among them,
  /// and is predicted as NaN.
  const std::vector<std::string>& output_names() const;

  /// For each sample, a value per output name: targets, class probabilities where the loss defines
  /// them, and class scores otherwise. The largest is the predicted class. It runs on the calling
  /// thread alone.
  std::vector<double> predict(const Features& features) const;

  /// Encodes the table's features as the training data's were, and computes in f64 on this
  /// process's cores, or as many as OMP_NUM_THREADS allows. `note` hears of missing and unseen
  /// values, and of rows outside the training range.
  std::vector<double> predict(const Table& table, Quantity quantity = Quantity::value,
                              const std::function<void(std::string_view)>& note = {}) const;
  /// The same on this many threads, if a number is given.
  std::vector<double> predict(const Table& table, Quantity quantity,
                              const std::function<void(std::string_view)>& note,
                              std::optional<int> threads) const;

  /// Bounds between which a share `level` of the true values lie, such as 0.9. Throws InputError
  /// unless the model is a regression that held enough samples out. The rest is as for `predict`.
  Intervals interval(const Table& table, double level,
                     const std::function<void(std::string_view)>& note = {},
                     std::optional<int> threads = {}) const;
  /// For each sample, how many of its inputs lie outside their training range.
  std::vector<int> outside(const Table& table,
                           const std::function<void(std::string_view)>& note = {}) const;

  /// Collective. The data must have this model's width and output names.
  Score evaluate(MPI_Comm comm, const Dataset& data) const;

 private:
  std::shared_ptr<const State> state_;
};

}  // namespace bcdnet
