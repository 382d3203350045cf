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
        logged_inputs(model.transforms.inputs),
        ranges(model.ranges),
        knows_ranges(ranges.size() == bcdnet::model::ranged_inputs(model.schema).size()),
        highest_level(model.calibration.highest_level()),
        point(bcdnet::model::point_model_of(model, bcdnet::model::PointUse::batches_too)),
        scratch_doubles(std::visit([](auto& any) { return any.scratch_size(); }, point)),
        batch_doubles(std::visit([](auto& any) { return any.batch_scratch_size(); }, point)) {
    if (batch_doubles > kMostOnStack) pool = std::make_unique<bcdnet::ScratchPool>(batch_doubles);
  }

  /// Returns call(the point model, room for so many doubles).
  template <class Call>
  auto with_scratch(std::size_t doubles, Call call) const {
    const auto run = [&](void* scratch) {
      return std::visit([&](const auto& any) { return call(any, scratch); }, point);
    };
    if (doubles > kMostOnStack) return pool->with_room(run);
    void* scratch = alloca(sizeof(double) * doubles);
    return run(scratch);
  }

  int evaluate(const double* x, bcdnet::model::PointResults out) const {
    return with_scratch(scratch_doubles, [&](const auto& any, void* scratch) {
      return any.evaluate(x, out, scratch) ? 0 : 1;
    });
  }

  template <class Value>
  std::size_t evaluate_many(std::size_t count, const Value* x, Value* y) const {
    return with_scratch(batch_doubles, [&](const auto& any, void* scratch) {
      return any.evaluate_many(count, x, y, scratch);
    });
  }

  static constexpr std::size_t kMostOnStack = 1 << 15;  // doubles; a thread's stack may be small

  int inputs;
  int outputs;
  std::vector<bcdnet::model::NumericColumn> columns;
  std::vector<bcdnet::model::Logarithm> logged_inputs;
  std::vector<bcdnet::model::InputRange> ranges;
  bool knows_ranges;
  double highest_level;
  bcdnet::model::AnyPointModel point;
  std::size_t scratch_doubles;
  std::size_t batch_doubles;                  // never fewer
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

size_t bcdnet_predict_many(const bcdnet_model* model, size_t n, const double* x, double* y) {
  return model->evaluate_many(n, x, y);
}

size_t bcdnet_predict_many_f32(const bcdnet_model* model, size_t n, const float* x, float* y) {
  return model->evaluate_many(n, x, y);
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
    return write_text(reason, reason_size, "input {} (column '{}') is {:g}, but {}", log.index + 1,
                      column_at(model->columns, log.index).name, x[log.index], log.demand());
  }
  write_text(reason, reason_size,
             "the sample is so far from the training data that the outputs overflow");
}
