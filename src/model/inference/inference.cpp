#include "model/inference/inference.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "linalg/loops.hpp"
#include "model/columns.hpp"
#include "model/inference/input_reader.hpp"
#include "model/inference/point_model.hpp"
#include "model/layers/encoding_layers.hpp"
#include "model/layers/network.hpp"
#include "model/scoring/evaluation.hpp"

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

/// Runs one network on a tile of rows at a time.
template <class T>
class TileRunner {
 public:
  TileRunner(const Model& model, const data::Shard& shard, std::span<const Logarithm> logarithms)
      : network_(to_network<T>(model)),
        reader_(shard, model.input_mean, model.input_scale, logarithms),
        buffers_(model.architecture, std::min(shard.rows, tile_rows()), 0,
                 model.architecture.layers() + 1) {}

  static Index tile_rows() { return Index{256} * linalg::available_threads(); }

  View<const T> run(std::span<const Index> rows) const {
    const int layers = network_.architecture().layers();
    for_each_slice(std::ssize(rows), [&](Index begin, Index end) {
      const Levels<T> a = buffers_.levels().row_range(begin, end);
      reader_.read(rows.subspan(begin, end - begin), a[0]);
      if (network_.architecture().encoding_layers > 0) keep_finite(a[0]);
      for (int l = 0; l < layers; ++l) network_.forward(l, a);
      mark_overflows<T>(a[0], a[layers]);
    });
    return buffers_[layers].top(std::ssize(rows));
  }

 private:
  Network<T> network_;
  InputReader<T> reader_;
  LevelBuffers<T> buffers_;
};

/// `sink` receives positions in `rows`.
template <class T>
void run_members(const std::vector<const Model*>& members, const data::Shard& shard,
                 std::span<const Index> rows, Deviations deviations, const OutputSink& sink) {
  std::vector<TileRunner<T>> runners;
  runners.reserve(members.size());
  const Logarithms& logarithms = members.front()->logarithms;
  for (const Model* member : members) runners.emplace_back(*member, shard, logarithms.inputs);
  const Index width = members.front()->architecture.widths.back();
  const Index stride = deviations == Deviations::appended ? 2 * width : width;
  const Index tile_rows = TileRunner<T>::tile_rows();
  std::vector<double> values;
  for (Index first = 0; first < std::ssize(rows); first += tile_rows) {
    const Index count = std::min(tile_rows, std::ssize(rows) - first);
    values.assign(count * stride, 0);
    const View<double> all{values.data(), count, stride, stride};
    std::vector<double> seen(width);
    for (std::size_t m = 0; m < members.size(); ++m) {  // West's running mean and squares
      const View<const T> outputs = runners[m].run(rows.subspan(first, count));
      for (Index k = 0; k < width; ++k) seen[k] += members[m]->share(k);
      for (Index i = 0; i < count; ++i) {
        for (Index k = 0; k < width; ++k) {
          const double share = members[m]->share(k);
          if (share == 0) continue;
          const double surprise = share * (outputs[i][k] - all[i][k]);
          all[i][k] += surprise / seen[k];
          if (stride > width) all[i][width + k] += surprise * (outputs[i][k] - all[i][k]);
        }
      }
    }
    for (Index i = 0; i < count; ++i) {
      for (Index k = 0; width + k < stride; ++k)
        all[i][width + k] = std::sqrt(std::max(all[i][width + k], 0.0) / seen[k]);
      for (const Logarithm& log : logarithms.targets) {
        if (stride > width) all[i][width + log.index] *= std::exp(all[i][log.index]);
        all[i][log.index] = log.inverse(all[i][log.index]);
      }
    }
    sink(first, values);
  }
}

void require_logarithms(const Model& model, const data::Shard& shard, Index row) {
  for (const Logarithm& log : model.logarithms.inputs) {
    const double x = shard.feature(row, log.index);
    if (log.takes(x)) continue;
    throw InputError(fmt::format(
        "{}: column {} is {}, but the model takes its logarithm, so it must be {}",
        shard.place_of(row), data::shown(column_at(numeric_inputs(model.schema), log.index).name),
        x, log.domain()));
  }
}

[[noreturn]] void refuse_overflow(const data::Shard& shard, Index row) {
  throw InputError(shard.place_of(row) +
                   " is so far from the training data that the outputs overflow");
}

void run_model(const std::vector<const Model*>& members, const data::Shard& shard,
               std::span<const Index> rows, Deviations deviations, Arithmetic arithmetic,
               const OutputSink& sink) {
  const Model& model = *members.front();
  if (shard.schema.width != model.architecture.widths.front()) {
    throw InputError(fmt::format("the data has {} features, but the model takes {}",
                                 shard.schema.width, model.architecture.widths.front()));
  }
  if (rows.empty()) return;
  for (const Index row : rows) require_logarithms(model, shard, row);
  (model.double_precision || arithmetic == Arithmetic::f64
       ? run_members<double>
       : run_members<float>)(members, shard, rows, deviations, sink);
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

void predict(const Model& model, const data::Shard& shard, const OutputSink& sink,
             Deviations deviations, Arithmetic arithmetic) {
  const Index stride =
      model.architecture.widths.back() * (deviations == Deviations::appended ? 2 : 1);
  std::vector<Index> rows(shard.rows);
  std::iota(rows.begin(), rows.end(), 0);
  run_model(model.members(), shard, rows, deviations, arithmetic,
            [&](Index first, std::span<const double> outputs) {
              const auto bad = std::find_if(outputs.begin(), outputs.end(),
                                            [](double z) { return !std::isfinite(z); });
              if (bad != outputs.end())
                refuse_overflow(shard, first + (bad - outputs.begin()) / stride);
              sink(first, outputs);
            });
}

std::vector<double> jacobians(const Model& model, const data::Shard& shard) {
  const Index width = model.schema.width;
  const Index size = width * model.schema.outputs();
  const PointModel<double> point(model);
  std::vector<double> all(shard.rows * size);
  std::vector<double> x(width), y(model.schema.outputs()), scratch(point.scratch_size());
  for (Index row = 0; row < shard.rows; ++row) {
    require_logarithms(model, shard, row);
    for (Index j = 0; j < width; ++j) x[j] = shard.feature(row, j);
    if (!point.evaluate(x.data(), {.y = y.data(), .jacobian = &all[row * size]}, scratch.data()))
      refuse_overflow(shard, row);
  }
  return all;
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
  run_model({&model}, shard, rows, Deviations::none, Arithmetic::as_trained,
            [&](Index /*first*/, std::span<const double> outputs) {
              all.insert(all.end(), outputs.begin(), outputs.end());
            });
  return all;
}

}  // namespace bcdnet::model
