#include "model/inference.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "linalg/loops.hpp"
#include "model/input_reader.hpp"
#include "model/network.hpp"
#include "model/scorer.hpp"

namespace bcdnet::model {
namespace {

template <class T>
Network<T> to_network(const Model& model) {
  Network<T> network(model.architecture);
  for (int l = 0; l < model.architecture.layers(); ++l) {
    const View<T> layer = network.layer(l);
    const Index inputs = layer.cols - 1;
    linalg::copy(View<const double>{model.layers[l].weight.data(), layer.rows, inputs, inputs},
                 layer);
    for (Index i = 0; i < layer.rows; ++i)
      layer[i][inputs] = static_cast<T>(model.layers[l].bias[i]);
  }
  network.repack(0, model.architecture.layers());
  return network;
}

/// A fused activation turns the NaN of an overflow into 0, which would pass for a result.
template <class T>
void mark_overflows(View<const T> inputs, View<T> outputs) {
  const T largest = std::sqrt(std::numeric_limits<T>::max());
  linalg::vectorised(0, inputs.rows, [=](Index i) {
    int too_large = 0;
    for (const T x : inputs.row(i)) too_large |= static_cast<int>(!(std::abs(x) < largest));
    if (too_large != 0) std::ranges::fill(outputs.row(i), std::numeric_limits<T>::quiet_NaN());
  });
}

/// `sink` receives positions in `rows`.
template <class T>
void run_network(const Model& model, const data::Shard& shard, std::span<const Index> rows,
                 const OutputSink& sink) {
  const Network<T> network = to_network<T>(model);
  const InputReader<T> reader(shard, model.input_mean, model.input_scale);
  const int layers = model.architecture.layers();
  const Index width = model.architecture.widths.back();
  const Index tile_rows =
      std::min<Index>(std::ssize(rows), Index{256} * linalg::available_threads());
  const LevelBuffers<T> buffers(model.architecture, tile_rows, 0, layers + 1);
  std::vector<double> outputs(tile_rows * width);
  for (Index first = 0; first < std::ssize(rows); first += tile_rows) {
    const Index count = std::min(tile_rows, std::ssize(rows) - first);
    for_each_slice(count, [&](Index begin, Index end) {
      const Levels<T> a = buffers.levels().row_range(begin, end);
      reader.read(rows.subspan(first + begin, end - begin), a[0]);
      for (int l = 0; l < layers; ++l) network.forward(l, a);
      mark_overflows<T>(a[0], a[layers]);
    });
    linalg::copy(buffers[layers].top(count), View<double>{outputs.data(), count, width, width});
    sink(first, std::span(outputs).first(count * width));
  }
}

void run_model(const Model& model, const data::Shard& shard, std::span<const Index> rows,
               const OutputSink& sink) {
  if (shard.schema.width != model.architecture.widths.front()) {
    throw InputError(fmt::format("the data has {} features, but the model takes {}",
                                 shard.schema.width, model.architecture.widths.front()));
  }
  if (rows.empty()) return;
  (model.double_precision ? run_network<double> : run_network<float>)(model, shard, rows, sink);
}

/// One rank's share of a score.
class RunningScore {
 public:
  RunningScore(const Model& model, const data::Shard& shard)
      // The output bias is near the targets, so measuring from it keeps their variance exact.
      : origin_(model.layers.back().bias),
        scorer_(shard, model.loss, {origin_, std::vector<double>(origin_.size(), 1)}),
        sums_(scorer_.sum_count()),
        outputs_(origin_.size()),
        scratch_(origin_.size()) {
    if (shard.schema.task == Task::classification) std::fill(origin_.begin(), origin_.end(), 0);
  }

  template <class RowOf>
  void add(std::span<const double> tile, RowOf row_of) {
    const std::size_t width = origin_.size();
    for (std::size_t i = 0; i < tile.size() / width; ++i) {
      for (std::size_t k = 0; k < width; ++k) outputs_[k] = tile[i * width + k] - origin_[k];
      scorer_.add(row_of(static_cast<Index>(i)), outputs_, scratch_, sums_);
    }
  }

  Score finish(const comm::Communicator& comm) {
    comm.allreduce(std::span(sums_));
    return scorer_.score(sums_);
  }

 private:
  std::vector<double> origin_;
  Scorer<double> scorer_;
  std::vector<double> sums_, outputs_, scratch_;
};

}  // namespace

void predict(const Model& model, const data::Shard& shard, const OutputSink& sink) {
  std::vector<Index> rows(shard.rows);
  std::iota(rows.begin(), rows.end(), 0);
  run_model(model, shard, rows, [&](Index first, std::span<const double> outputs) {
    const auto bad =
        std::find_if(outputs.begin(), outputs.end(), [](double z) { return !std::isfinite(z); });
    if (bad != outputs.end()) {
      const Index row = first + (bad - outputs.begin()) / model.architecture.widths.back();
      throw InputError(
          fmt::format("sample {} is so far from the training data that the outputs overflow",
                      shard.first_row + row + 1));
    }
    sink(first, outputs);
  });
}

Score score(const comm::Communicator& comm, const Model& model, const data::Shard& shard,
            const OutputSink& also) {
  RunningScore running(model, shard);
  comm.agree([&] {
    if (!shard.labelled) throw InputError("the data has no labels to score against");
    predict(model, shard, [&](Index first, std::span<const double> outputs) {
      running.add(outputs, [=](Index i) { return first + i; });
      if (also) also(first, outputs);
    });
  });
  return running.finish(comm);
}

Score score_rows(const comm::Communicator& comm, const Model& model, const data::Shard& shard,
                 std::span<const Index> rows) {
  RunningScore running(model, shard);
  run_model(model, shard, rows, [&](Index first, std::span<const double> outputs) {
    running.add(outputs, [=](Index i) { return rows[first + i]; });
  });
  return running.finish(comm);
}

}  // namespace bcdnet::model
