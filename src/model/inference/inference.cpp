#include "model/inference/inference.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "linalg/loops.hpp"
#include "model/columns.hpp"
#include "model/inference/input_reader.hpp"
#include "model/inference/point_model.hpp"
#include "model/layers/encoding_layers.hpp"
#include "model/layers/network.hpp"
#include "model/layers/sparse_inputs.hpp"
#include "model/scoring/evaluation.hpp"
#include "model/scoring/target_columns.hpp"
#include "support/indices.hpp"

namespace bcdnet::model {
namespace {

/// Of a value for each input, those of the dense ones; `otherwise` if there are none.
std::vector<double> dense_values(const data::Schema& schema, std::span<const double> all,
                                 double otherwise) {
  std::vector<double> values;
  for (const Index input : schema.dense_inputs()) values.push_back(all[input]);
  if (values.empty()) values.push_back(otherwise);
  return values;
}

/// Moves the first layer's weights on the sparse inputs to the table, and their means to its bias.
template <class T>
void split_first_layer(const Model& model, const data::Schema& schema, Network<T>& network) {
  if (std::ranges::count(model.architecture.skips, 0, &Skip::from) > 0)
    throw InputError("a model with sparse inputs cannot have a skip from them");
  const View<T> layer = network.layer(0);
  const std::vector<Index> dense = schema.dense_inputs();
  std::vector<Index> centred;
  for (Index j = 0; j < schema.width; ++j) {
    if (model.input_mean[j] != 0 && schema.is_sparse(j)) centred.push_back(j);
  }
  for (Index i = 0; i < layer.rows; ++i) {
    const double* weights = &model.layers[0].weight[i * schema.width];
    for (Index j = 0; j < std::ssize(dense); ++j) layer[i][j] = static_cast<T>(weights[dense[j]]);
    double bias = model.layers[0].bias[i];
    for (const Index j : centred) bias -= weights[j] * model.input_mean[j] / model.input_scale[j];
    layer[i][layer.cols - 1] = static_cast<T>(bias);
  }
  read_sparse_weights(model, schema, network.table());
}

/// For samples that are stored as `schema` says.
template <class T>
Network<T> to_network(const Model& model, const data::Schema& schema) {
  const bool is_split = !schema.sparse.empty();
  Architecture architecture = model.architecture;
  architecture.widths.front() = std::max<Index>(schema.dense_width(), 1);
  Network<T> network(architecture, linalg::Rounding::none, 0, is_split ? schema.width : 0);
  if (is_split) split_first_layer(model, schema, network);
  for (int l = is_split ? 1 : 0; l < architecture.layers(); ++l) {
    const View<T> layer = network.layer(l);
    const Index inputs = layer.cols - 1;
    linalg::copy(View<const double>{model.layers[l].weight.data(), layer.rows, inputs, inputs},
                 layer);
    for (Index i = 0; i < layer.rows; ++i)
      layer[i][inputs] = static_cast<T>(model.layers[l].bias[i]);
  }
  network.repack(0, architecture.layers());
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
  TileRunner(const Model& model, const data::Shard& shard, std::span<const Logarithm> transforms)
      : sparse_(&shard.sparse),
        network_(to_network<T>(model, shard.schema)),
        reader_(shard, dense_values(shard.schema, model.input_mean, 0),
                dense_values(shard.schema, model.input_scale, 1), transforms),
        buffers_(network_.architecture(),
                 std::min(shard.rows, tile_rows(model.architecture.widths.back())), 0,
                 model.architecture.layers() + 1) {}

  /// Fewer rows of very many outputs, whose copies in doubles would outweigh the network.
  static Index tile_rows(Index outputs) {
    constexpr Index kMostValues = 1 << 18;
    return std::clamp<Index>(kMostValues / outputs, 16, 256) * linalg::available_threads();
  }

  View<const T> run(std::span<const Index> rows) const {
    const int layers = network_.architecture().layers();
    for_each_slice(std::ssize(rows), [&](Index begin, Index end) {
      const Levels<T> a = buffers_.levels().row_range(begin, end);
      reader_.read(rows.subspan(begin, end - begin), a[0]);
      if (network_.architecture().encoding_layers > 0) keep_finite(a[0]);
      const bool looks_up = network_.table().rows > 0;
      if (looks_up) {
        network_.affine(0, a, a[1]);
        network_.look_up(*sparse_, rows.subspan(begin, end - begin), a[1]);
        // The mark on the inputs reaches the outputs below.
        if (!sparse_->values.empty()) mark_overflows<T>(a[1], a[0]);
        network_.project(0, a[1]);
      }
      for (int l = looks_up ? 1 : 0; l < layers; ++l) network_.forward(l, a);
      mark_overflows<T>(a[0], a[layers]);
    });
    return buffers_[layers].top(std::ssize(rows));
  }

 private:
  const data::SparseRows* sparse_;
  Network<T> network_;
  InputReader<T> reader_;
  LevelBuffers<T> buffers_;
};

/// Receives the position in `rows` of a tile's first row.
using BlendSink = std::function<void(Index first, const Blended& tile)>;

template <class T>
void run_members(const std::vector<const Model*>& members, const data::Shard& shard,
                 std::span<const Index> rows, const BlendSink& sink) {
  std::vector<TileRunner<T>> runners;
  runners.reserve(members.size());
  for (const Model* member : members)
    runners.emplace_back(*member, shard, members.front()->transforms.inputs);
  const Index width = members.front()->architecture.widths.back();
  const Index tile_rows = TileRunner<T>::tile_rows(width);
  Blended tile;
  auto& [means, deviations] = tile;
  for (Index first = 0; first < std::ssize(rows); first += tile_rows) {
    const Index count = std::min(tile_rows, std::ssize(rows) - first);
    means.assign(count * width, 0);
    deviations.assign(count * width, 0);
    std::vector<double> seen(width);
    for (std::size_t m = 0; m < members.size(); ++m) {  // West's running mean and squares
      const View<const T> outputs = runners[m].run(rows.subspan(first, count));
      for (Index k = 0; k < width; ++k) seen[k] += members[m]->share(k);
      for (Index i = 0; i < count; ++i) {
        for (Index k = 0; k < width; ++k) {
          const double share = members[m]->share(k);
          if (share == 0) continue;
          double& mean = means[i * width + k];
          const double surprise = share * (outputs[i][k] - mean);
          mean += surprise / seen[k];
          deviations[i * width + k] += surprise * (outputs[i][k] - mean);
        }
      }
    }
    for (Index v = 0; members.size() > 1 && v < count * width; ++v)
      deviations[v] = std::sqrt(std::max(deviations[v], 0.0) / seen[v % width]);
    sink(first, tile);
  }
}

void require_logarithms(const Model& model, const data::Shard& shard, Index row) {
  if (const auto cause = lacking_logarithm(model, shard, row)) throw InputError(*cause);
}

[[noreturn]] void refuse_overflow(const data::Shard& shard, Index row) {
  throw InputError(shard.place_of(row) +
                   " is so far from the training data that the outputs overflow");
}

void run_model(const std::vector<const Model*>& members, const data::Shard& shard,
               std::span<const Index> rows, Arithmetic arithmetic, const BlendSink& sink) {
  const Model& model = *members.front();
  if (shard.schema.width != model.architecture.widths.front()) {
    throw InputError(fmt::format("the data has {} features, but the model takes {}",
                                 shard.schema.width, model.architecture.widths.front()));
  }
  if (rows.empty()) return;
  for (const Index row : rows) require_logarithms(model, shard, row);
  (model.double_precision || arithmetic == Arithmetic::f64
       ? run_members<double>
       : run_members<float>)(members, shard, rows, sink);
}

/// Hands each row of a tile to `visit`.
OutputSink row_by_row(const Model& model, RowSink visit) {
  return [width = model.architecture.widths.back(), visit = std::move(visit)](
             Index first, std::span<const double> outputs) {
    for (Index i = 0; i < std::ssize(outputs) / width; ++i)
      visit(first + i, outputs.subspan(i * width, width));
  };
}

/// Lays one sample's results out as `predict` promises, in the user's units.
class RowFinisher {
 public:
  RowFinisher(const Model& model, const data::Shard& shard, Deviations deviations,
              std::optional<double> level)
      : model_(model),
        shard_(shard),
        width_(model.architecture.widths.back()),
        with_deviations_(deviations == Deviations::appended),
        level_(level),
        decoder_(model.transforms, shard),
        x_(model.schema.width) {
    if (level) model.calibration.require(*level);
  }

  Index size() const { return width_ * (1 + (with_deviations_ ? 1 : 0) + (level_ ? 2 : 0)); }

  void finish(Index row, const double* z, const double* deviation, std::span<double> out) {
    std::copy_n(z, width_, out.begin());
    PointResults results{out.data()};
    if (with_deviations_) {
      results.deviation = &out[width_];
      std::copy_n(deviation, width_, results.deviation);
    }
    if (level_) {
      results.upper = out.last(width_).data();
      results.lower = results.upper - width_;
      read_as_seen(model_, shard_, row, x_);
      model_.calibration.bounds(*level_, x_, out.first(width_), deviation, results.lower,
                                results.upper);
    }
    decoder_.decode(row, results);
    const auto is_finite = [](double value) { return std::isfinite(value); };
    if (!std::ranges::all_of(out, is_finite) || !std::all_of(z, z + width_, is_finite))
      refuse_overflow(shard_, row);
  }

 private:
  const Model& model_;
  const data::Shard& shard_;
  Index width_;
  bool with_deviations_;
  std::optional<double> level_;
  RowDecoder decoder_;
  std::vector<double> x_;
};

}  // namespace

std::optional<std::string> lacking_logarithm(const Model& model, const data::Shard& shard,
                                             Index row) {
  for (const Logarithm& log : model.transforms.inputs) {
    const double x = shard.feature(row, log.index);
    if (log.takes(x)) continue;
    return fmt::format("{}: column {} is {}, but {}", shard.place_of(row),
                       data::shown(column_at(numeric_inputs(model.schema), log.index).name), x,
                       log.demand());
  }
  return std::nullopt;
}

void predict(const Model& model, const data::Shard& shard, const OutputSink& sink,
             Deviations deviations, Arithmetic arithmetic, std::optional<double> level) {
  const Index width = model.architecture.widths.back();
  RowFinisher finisher(model, shard, deviations, level);
  std::vector<Index> rows = indices_below(shard.rows);
  std::vector<double> values;
  run_model(model.members(), shard, rows, arithmetic, [&](Index first, const Blended& tile) {
    const Index count = std::ssize(tile.means) / width;
    values.resize(count * finisher.size());
    for (Index i = 0; i < count; ++i) {
      finisher.finish(first + i, &tile.means[i * width], &tile.deviations[i * width],
                      std::span(values).subspan(i * finisher.size(), finisher.size()));
    }
    sink(first, values);
  });
}

Blended blend_rows(const Model& model, const data::Shard& shard, std::span<const Index> rows) {
  Blended all;
  for (auto* part : {&all.means, &all.deviations})
    part->reserve(rows.size() * model.architecture.widths.back());
  run_model(model.members(), shard, rows, Arithmetic::as_trained,
            [&](Index /*first*/, const Blended& tile) {
              all.means.insert(all.means.end(), tile.means.begin(), tile.means.end());
              all.deviations.insert(all.deviations.end(), tile.deviations.begin(),
                                    tile.deviations.end());
            });
  return all;
}

void read_inputs(const data::Shard& shard, Index row, std::span<double> x) {
  std::visit(
      [&](const auto& all) {
        auto stored = all.begin() + row * shard.schema.dense_width();
        auto next = x.begin();
        for (const data::InputRun& run : shard.schema.sparse) {
          while (next < x.begin() + run.first) *next++ = *stored++;
          next = std::fill_n(next, run.size(), 0);
        }
        std::copy_n(stored, x.end() - next, next);
      },
      shard.features);
  shard.sparse.for_each(row, [&](Index input, double value) { x[input] = value; });
}

void read_as_seen(const Model& model, const data::Shard& shard, Index row, std::span<double> x) {
  read_inputs(shard, row, x);
  model.transforms.encode_inputs(x.data());
}

RowDecoder::RowDecoder(const Transforms& transforms, const data::Shard& shard)
    : shard_(shard),
      decoder_(transforms, shard.schema.width, shard.schema.outputs()),
      x_(transforms.outputs_need_inputs() ? shard.schema.width : 0),
      scratch_(decoder_.scratch_size()) {}

void RowDecoder::decode(Index row, PointResults out) {
  if (!x_.empty()) {
    read_inputs(shard_, row, x_);
    seen_ = x_;
    decoder_.transforms().encode_inputs(seen_.data());
  }
  decoder_.decode(x_.data(), seen_.data(), out, scratch_.data());
}

std::vector<double> RowDecoder::decoded(std::span<const Index> rows, std::vector<double> outputs) {
  for (std::size_t i = 0; i < rows.size(); ++i)
    decode(rows[i], {&outputs[i * shard_.schema.outputs()]});
  return outputs;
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
    require_targets_for(model.loss, shard);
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
  all.reserve(rows.size() * model.architecture.widths.back());
  run_model({&model}, shard, rows, Arithmetic::as_trained,
            [&](Index /*first*/, const Blended& tile) {
              all.insert(all.end(), tile.means.begin(), tile.means.end());
            });
  return RowDecoder(model.transforms, shard).decoded(rows, std::move(all));
}

}  // namespace bcdnet::model
