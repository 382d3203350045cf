#include "model/inference.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "linalg/loops.hpp"
#include "model/encoding_layers.hpp"
#include "model/evaluation.hpp"
#include "model/input_reader.hpp"
#include "model/network.hpp"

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

template <class T>
void keep_finite(View<T> inputs) {
  constexpr auto kLargest = static_cast<T>(kBeyondEveryKnot);
  linalg::vectorised(0, inputs.rows, [=](Index i) {
    for (T& x : inputs.row(i)) x = std::min(std::max(x, -kLargest), kLargest);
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
      if (model.architecture.encoding_layers > 0) keep_finite(a[0]);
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

/// Hands each row of a tile to `visit`.
OutputSink row_by_row(const Model& model, RowSink visit) {
  return [width = model.architecture.widths.back(), visit = std::move(visit)](
             Index first, std::span<const double> outputs) {
    for (Index i = 0; i < std::ssize(outputs) / width; ++i)
      visit(first + i, outputs.subspan(i * width, width));
  };
}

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

void for_each_labelled_row(const comm::Communicator& comm, const Model& model,
                           const data::Shard& shard, const RowSink& visit) {
  comm.agree([&] {
    if (!shard.labelled) throw InputError("the data has no labels to score against");
    predict(model, shard, row_by_row(model, visit));
  });
}

Score score(const comm::Communicator& comm, const Model& model, const data::Shard& shard) {
  Evaluator evaluator(model, shard);
  for_each_labelled_row(comm, model, shard, [&](Index row, std::span<const double> outputs) {
    evaluator.add(row, outputs);
  });
  return evaluator.brief_score(comm);
}

std::vector<double> outputs_of_rows(const Model& model, const data::Shard& shard,
                                    std::span<const Index> rows) {
  std::vector<double> all;
  run_model(model, shard, rows, [&](Index /*first*/, std::span<const double> outputs) {
    all.insert(all.end(), outputs.begin(), outputs.end());
  });
  return all;
}

}  // namespace bcdnet::model
