#pragma once

#include <mpi.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "bcdnet/dataset.hpp"
#include "bcdnet/errors.hpp"
#include "bcdnet/summary.hpp"

namespace bcdnet {

/// A trained network. It never changes, and copies share it. Only `evaluate` needs MPI.
class Model {
 public:
  struct State;
  explicit Model(std::shared_ptr<const State> state);

  /// Reads a model.safetensors.
  static Model load(const std::string& path);
  /// Replaces the file atomically. Call it on one rank.
  void save(const std::string& path) const;

  Task task() const;
  std::int64_t width() const;
  /// The labels, or the names of the targets.
  const std::vector<std::string>& output_names() const;

  /// For each sample, a value per output name: targets, class probabilities where the loss defines
  /// them, and class scores otherwise. The largest is the predicted class.
  std::vector<double> predict(const Features& features) const;

  /// Collective. The data must have this model's width and output names.
  Score evaluate(MPI_Comm comm, const Dataset& data) const;

 private:
  std::shared_ptr<const State> state_;
};

}  // namespace bcdnet
