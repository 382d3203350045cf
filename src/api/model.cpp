#include "bcdnet/model.hpp"

#include <algorithm>
#include <utility>

#include "api/model_state.hpp"
#include "api/shards.hpp"
#include "comm/node.hpp"
#include "comm/together.hpp"
#include "data/load.hpp"
#include "job/paths.hpp"
#include "linalg/runtime.hpp"
#include "model/files/float_inputs.hpp"
#include "model/files/model_file.hpp"
#include "model/files/onnx_export.hpp"
#include "model/inference/inference.hpp"
#include "model/loss.hpp"
#include "model/scoring/evaluation.hpp"
#include "model/trust/outside.hpp"

namespace bcdnet {

namespace {

std::vector<double> values_of(const model::Model& trained, const data::Shard& shard,
                              Quantity quantity, model::Arithmetic arithmetic) {
  const bool deviations = quantity == Quantity::deviation;
  if (deviations && !trained.has_deviations())
    throw InputError("only a regression with --ensemble has a spread");
  const std::size_t width = trained.schema.outputs();
  std::vector<double> values;
  const auto keep = [&](std::int64_t row, std::span<const double> outputs) {
    for (; !outputs.empty(); outputs = outputs.subspan(width)) {
      if (deviations) outputs = outputs.subspan(width);
      shard.append_predicted(row++, outputs.first(width), values);
      if (model::has_probabilities(trained.loss))
        model::to_probabilities(trained.loss, std::span(values).last(width));
    }
  };
  model::predict(trained, shard, keep,
                 deviations ? model::Deviations::appended : model::Deviations::none, arithmetic);
  return values;
}

std::vector<double> jacobians_of(const model::Model& trained, const data::Shard& shard) {
  std::vector<double> all = model::jacobians(trained, shard);
  if (trained.schema.empty_targets.empty() && shard.in_empty_place.empty()) return all;
  const std::size_t size = trained.schema.outputs() * trained.schema.width;
  std::vector<double> with_gaps;
  for (std::int64_t row = 0; row < shard.rows; ++row)
    shard.append_predicted(row, std::span(all).subspan(row * size, size), with_gaps);
  return with_gaps;
}

using Note = std::function<void(std::string_view)>;

data::Shard shard_of(const Table& table, const model::Model& trained, const Note& note) {
  data::Source source;
  source.table = &table;
  return data::load_for_schema(comm::Communicator::self(), source, trained.schema,
                               data::Labels::unused, [&](const data::Note& found) {
                                 if (note && found.is_urgent()) note(found.text());
                               });
}

void note_outside(const model::Model& trained, const data::Shard& shard, const Note& note) {
  if (!note) return;
  const std::string warning = model::outside_warning(comm::Communicator::self(), trained, shard);
  if (!warning.empty()) note(warning);
}

}  // namespace

Model::Model(std::shared_ptr<const State> state) : state_(std::move(state)) {}

Model Model::load(const std::string& path) {
  return Model(std::make_shared<State>(
      State{model::load_model(comm::Communicator::self(), job::model_path(path))}));
}

void Model::save(const std::string& path) const { model::save_model(state_->model, path); }

Model Model::from_bytes(std::string_view bytes) {
  return Model(std::make_shared<State>(State{model::parse_model(bytes)}));
}

std::string Model::to_bytes() const { return model::model_file_of(state_->model); }

std::string Model::to_onnx() const { return model::to_onnx(state_->model); }

std::string Model::to_onnx(double level) const { return model::to_onnx(state_->model, level); }

std::string Model::to_onnx(std::optional<double> level, bool doubles) const {
  return model::to_onnx(state_->model, level, doubles);
}

std::string Model::onnx_warning() const { return model::float_inputs_warning(state_->model); }

Task Model::task() const { return state_->model.schema.task; }

std::int64_t Model::width() const { return state_->model.schema.width; }

const std::vector<std::string>& Model::output_names() const { return state_->output_names; }

bool Model::has_probabilities() const { return model::has_probabilities(state_->model.loss); }

std::vector<std::string> Model::column_names() const {
  const data::Schema& schema = state_->model.schema;
  const data::Layout& layout = schema.layout;
  const bool by_position = schema.grid.stores_positions && !layout.aliases.empty();
  std::vector<std::string> names;
  for (std::int64_t column = 0; column < std::ssize(layout.names); ++column) {
    const bool is_label =
        !state_->model.schema.runs && std::ranges::count(layout.labels, column) > 0;
    if (!is_label && std::ranges::count(layout.weights, column) == 0)
      names.push_back((by_position ? layout.aliases : layout.names)[column]);
  }
  return names;
}

std::vector<double> Model::predict(const Features& features) const {
  const model::Model& trained = state_->model;
  return values_of(trained, api::unlabelled_shard(features, trained.schema), Quantity::value,
                   model::Arithmetic::as_trained);
}

std::vector<double> Model::predict(const Table& table, Quantity quantity,
                                   const std::function<void(std::string_view)>& note) const {
  return predict(table, quantity, note, std::nullopt);
}

std::vector<double> Model::predict(const Table& table, Quantity quantity,
                                   const std::function<void(std::string_view)>& note,
                                   std::optional<int> threads) const {
  const linalg::Runtime runtime(comm::thread_count(comm::Communicator::self(), threads));
  const model::Model& trained = state_->model;
  const data::Shard shard = shard_of(table, trained, note);
  note_outside(trained, shard, note);
  return quantity == Quantity::jacobian
             ? jacobians_of(trained, shard)
             : values_of(trained, shard, quantity, model::Arithmetic::f64);
}

Intervals Model::interval(const Table& table, double level, const Note& note,
                          std::optional<int> threads) const {
  const linalg::Runtime runtime(comm::thread_count(comm::Communicator::self(), threads));
  const model::Model& trained = state_->model;
  const data::Shard shard = shard_of(table, trained, note);
  const std::size_t width = trained.schema.outputs();
  Intervals bounds;
  const auto keep = [&](std::int64_t row, std::span<const double> rows) {
    for (; !rows.empty(); rows = rows.subspan(3 * width), ++row) {
      shard.append_predicted(row, rows.subspan(width, width), bounds.lower);
      shard.append_predicted(row, rows.subspan(2 * width, width), bounds.upper);
    }
  };
  model::predict(trained, shard, keep, model::Deviations::none, model::Arithmetic::f64, level);
  note_outside(trained, shard, note);
  return bounds;
}

std::vector<int> Model::outside(const Table& table, const Note& note) const {
  const model::Model& trained = state_->model;
  model::require_ranges(trained);
  const data::Shard shard = shard_of(table, trained, note);
  std::vector<int> counts(shard.rows);
  for (std::int64_t row = 0; row < shard.rows; ++row)
    counts[row] = model::inputs_outside(trained, shard, row);
  return counts;
}

Score Model::evaluate(MPI_Comm comm, const Dataset& data) const {
  Score score;
  comm::run_together(comm, [&](const comm::Communicator& ranks) {
    const data::Shard shard = api::labelled_shard(ranks, data, &state_->model.schema);
    score = model::evaluate(ranks, state_->model, shard).score;
  });
  return score;
}

}  // namespace bcdnet
