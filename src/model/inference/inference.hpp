#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "bcdnet/summary.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"
#include "model/transforms/decoder.hpp"

namespace bcdnet::model {

/// Receives the outputs of consecutive rows, from the shard's row `first`, row-major.
using OutputSink = std::function<void(std::int64_t first, std::span<const double> outputs)>;

/// Whether each row's outputs are followed by their standard deviations over the members.
enum class Deviations { none, appended };

/// In f64, a sample's outputs hardly depend on its place in a tile.
enum class Arithmetic { as_trained, f64 };

/// Why the model cannot take this row, if an input has no logarithm.
std::optional<std::string> lacking_logarithm(const Model& model, const data::Shard& shard,
                                             std::int64_t row);

/// Runs the model over the shard, in order, a tile at a time. Local. Throws InputError, naming
/// the row, if an input has no logarithm or an output is not finite. With a `level`, each row ends
/// with the lower and then the upper bounds of its intervals.
void predict(const Model& model, const data::Shard& shard, const OutputSink& sink,
             Deviations deviations = Deviations::none,
             Arithmetic arithmetic = Arithmetic::as_trained, std::optional<double> level = {});

/// The members' mean and deviation, before the transforms are undone. Row-major.
struct Blended {
  std::vector<double> means;
  std::vector<double> deviations;
};

/// Local. For some of the shard's rows, finite or not.
Blended blend_rows(const Model& model, const data::Shard& shard,
                   std::span<const std::int64_t> rows);

/// Local. A row's inputs, after their logarithms.
void read_as_seen(const Model& model, const data::Shard& shard, std::int64_t row,
                  std::span<double> x);

/// Takes the networks' results for a shard's rows to the user's units. One thread may use it.
class RowDecoder {
 public:
  /// `shard` holds the user's data.
  RowDecoder(const Transforms& transforms, const data::Shard& shard);

  /// In place, and without a Jacobian.
  void decode(std::int64_t row, PointResults out);
  /// Row-major outputs for these rows.
  std::vector<double> decoded(std::span<const std::int64_t> rows, std::vector<double> outputs);

 private:
  const data::Shard& shard_;
  Decoder decoder_;
  std::vector<double> x_, seen_, scratch_;
};

/// Local. A row's inputs, dense and sparse.
void read_inputs(const data::Shard& shard, std::int64_t row, std::span<double> x);

/// Local. Row-major [rows, outputs, inputs], in f64. Throws as `predict` does.
std::vector<double> jacobians(const Model& model, const data::Shard& shard);

/// Receives the outputs of one of the shard's rows.
using RowSink = std::function<void(std::int64_t row, std::span<const double> outputs)>;

/// Collective. Like `predict`, but an error on any rank, or a lack of labels, is thrown on all.
void for_each_labelled_row(const comm::Communicator& comm, const Model& model,
                           const data::Shard& shard, const RowSink& visit);

/// Collective. The model's loss, and accuracy or R², on a labelled data set, the same on every
/// rank. Sample weights count; class weights and label smoothing do not.
Score score(const comm::Communicator& comm, const Model& model, const data::Shard& shard);

/// Local. Row-major outputs for some of the shard's rows, finite or not, of the model's own
/// network without any other members.
std::vector<double> outputs_of_rows(const Model& model, const data::Shard& shard,
                                    std::span<const std::int64_t> rows);

}  // namespace bcdnet::model
