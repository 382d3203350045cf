#include "bcdnet/predict.h"

#include <alloca.h>
#include <fmt/format.h>

#include <cmath>
#include <filesystem>
#include <variant>

#include "api/c/scratch_pool.hpp"
#include "model/columns.hpp"
#include "model/files/model_file.hpp"
#include "model/inference/point_model.hpp"
#include "support/files.hpp"

namespace bcdnet {
namespace {

using AnyPointModel = std::variant<model::PointModel<float>, model::PointModel<double>>;

AnyPointModel point_model_of(const model::Model& model) {
  if (model.double_precision) return model::PointModel<double>(model);
  return model::PointModel<float>(model);
}

model::Model read_model(std::filesystem::path path) {
  if (std::error_code unreadable; std::filesystem::is_directory(path, unreadable))
    path /= "model.safetensors";
  return model::parse_model_file(model::read_model_bytes(path), path);
}

/// As `snprintf`, but the host's locale has no say.
template <class... Arguments>
void write_text(char* text, std::size_t size, fmt::format_string<Arguments...> format,
                Arguments&&... arguments) {
  if (text == nullptr || size == 0) return;
  *fmt::format_to_n(text, size - 1, format, std::forward<Arguments>(arguments)...).out = '\0';
}

}  // namespace
}  // namespace bcdnet

struct bcdnet_model {
  explicit bcdnet_model(const bcdnet::model::Model& model)
      : inputs(static_cast<int>(model.schema.width)),
        outputs(static_cast<int>(model.schema.outputs())),
        columns(bcdnet::model::numeric_inputs(model.schema)),
        logged_inputs(model.logarithms.inputs),
        ranges(model.ranges),
        knows_ranges(ranges.size() == bcdnet::model::ranged_inputs(model.schema).size()),
        highest_level(model.calibration.highest_level()),
        point(bcdnet::point_model_of(model)),
        scratch_doubles(std::visit([](auto& any) { return any.scratch_size(); }, point)) {
    constexpr std::size_t kMostStackBytes = 1 << 18;  // OpenMP's threads may have small stacks
    if (sizeof(double) * scratch_doubles > kMostStackBytes)
      pool = std::make_unique<bcdnet::ScratchPool>(scratch_doubles);
  }

  int evaluate(const double* x, bcdnet::model::PointResults out) const {
    const auto run = [&](void* scratch) {
      const auto evaluate_any = [&](const auto& any) { return any.evaluate(x, out, scratch); };
      return std::visit(evaluate_any, point) ? 0 : 1;
    };
    if (pool) return pool->with_room(run);
    void* scratch = alloca(sizeof(double) * scratch_doubles);
    return run(scratch);
  }

  int inputs;
  int outputs;
  std::vector<bcdnet::model::NumericColumn> columns;
  std::vector<bcdnet::model::Logarithm> logged_inputs;
  std::vector<bcdnet::model::InputRange> ranges;
  bool knows_ranges;
  double highest_level;
  bcdnet::AnyPointModel point;
  std::size_t scratch_doubles;
  std::unique_ptr<bcdnet::ScratchPool> pool;  // null if the stack will do
};

bcdnet_model* bcdnet_open(const char* path, char* error, size_t error_size) {
  try {
    return new bcdnet_model(bcdnet::read_model(path != nullptr ? path : ""));
  } catch (const std::exception& failure) {
    bcdnet::write_text(error, error_size, "{}", failure.what());
    return nullptr;
  }
}

void bcdnet_close(bcdnet_model* model) { delete model; }

int bcdnet_inputs(const bcdnet_model* model) { return model != nullptr ? model->inputs : 0; }

int bcdnet_outputs(const bcdnet_model* model) { return model != nullptr ? model->outputs : 0; }

int bcdnet_predict(const bcdnet_model* model, const double* x, double* y, double* deviation) {
  return model->evaluate(x, {y, deviation, nullptr});
}

int bcdnet_jacobian(const bcdnet_model* model, const double* x, double* y, double* jacobian) {
  return model->evaluate(x, {y, nullptr, jacobian});
}

int bcdnet_interval(const bcdnet_model* model, const double* x, double level, double* y,
                    double* lower, double* upper) {
  const bcdnet::model::PointResults out{.y = y, .lower = lower, .upper = upper, .level = level};
  if (level > 0 && level <= model->highest_level) return model->evaluate(x, out);
  std::visit([&](const auto& any) { any.fill(out, NAN); }, model->point);
  return 2;
}

double bcdnet_highest_level(const bcdnet_model* model) {
  return model != nullptr ? model->highest_level : 0;
}

int bcdnet_outside(const bcdnet_model* model, const double* x) {
  if (!model->knows_ranges) return -1;
  int count = 0;
  for (const bcdnet::model::InputRange& range : model->ranges)
    count += range.holds(x[range.index]) ? 0 : 1;
  return count;
}

void bcdnet_explain(const bcdnet_model* model, const double* x, char* reason, size_t reason_size) {
  using bcdnet::write_text;
  for (int j = 0; j < model->inputs; ++j) {
    if (!std::isfinite(x[j]))
      return write_text(reason, reason_size, "input {} is {:g}", j + 1, x[j]);
  }
  for (const bcdnet::model::Logarithm& log : model->logged_inputs) {
    if (log.takes(x[log.index])) continue;
    return write_text(
        reason, reason_size,
        "input {} (column '{}') is {:g}, but the model takes its logarithm, so it must be {}",
        log.index + 1, column_at(model->columns, log.index).name, x[log.index], log.domain());
  }
  write_text(reason, reason_size,
             "the sample is so far from the training data that the outputs overflow");
}
