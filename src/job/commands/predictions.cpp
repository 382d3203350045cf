#include "job/commands/predictions.hpp"

#include <algorithm>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "model/inference/inference.hpp"
#include "model/inference/stepper.hpp"
#include "model/loss.hpp"
#include "model/trust/outside.hpp"

namespace bcdnet::job {

std::vector<std::string> Predictions::quantities() const {
  if (model.schema.task == Task::classification)
    return {model::has_probabilities(model.loss) ? "probability" : "score"};
  std::vector<std::string> names{"prediction"};
  if (model.has_deviations()) names.emplace_back("deviation");
  if (extras.interval) names.insert(names.end(), {"lower", "upper"});
  return names;
}

void Predictions::for_each_step(const std::function<void(const PredictedRow&)>& visit) const {
  const std::size_t width = model.schema.outputs();
  const std::size_t kept = shard.kept_names.size();
  model::Stepper stepper(model);
  std::vector<double> x(model.schema.width), outputs(quantities().size() * width), values;
  const model::PointResults results{outputs.data(),
                                    model.has_deviations() ? &outputs[width] : nullptr};
  for (std::int64_t row = 0; row < shard.rows; ++row) {
    if (const auto cause = model::lacking_logarithm(model, shard, row)) throw InputError(*cause);
    model::read_inputs(shard, row, x);
    bool has_left = false;
    bool has_failed = false;
    for (std::int64_t step = 1; step <= extras.steps; ++step) {
      const auto outside =
          static_cast<int>(std::ranges::count_if(model.ranges, [&](const model::InputRange& range) {
            return !range.holds(x[range.index]);
          }));
      has_left = has_left || std::ranges::any_of(model.ranges, [&](const model::InputRange& range) {
                   return range.is_far_from(x[range.index]);
                 });
      has_failed = !stepper.step(x, results);
      values.clear();
      for (std::size_t first = 0; first < outputs.size(); first += width)
        shard.append_predicted(row, std::span(outputs).subspan(first, width), values);
      visit({{},
             values,
             extras.outside ? std::optional(outside) : std::nullopt,
             std::span(shard.kept).subspan(row * kept, kept),
             shard.first_row + row + 1,
             step});
    }
    strayed += has_left || has_failed ? 1 : 0;
  }
}

void Predictions::for_each_row(const std::function<void(const PredictedRow&)>& visit) const {
  if (extras.steps) return for_each_step(visit);
  const std::size_t width = model.schema.outputs();
  const std::size_t count = quantities().size();
  const std::size_t kept = shard.kept_names.size();
  std::vector<double> values;
  const auto visit_tile = [&](std::int64_t row, std::span<const double> outputs) {
    for (; !outputs.empty(); ++row) {
      values.clear();
      for (std::size_t i = 0; i < count; ++i, outputs = outputs.subspan(width))
        shard.append_predicted(row, outputs.first(width), values);
      PredictedRow predicted{{}, values, {}, std::span(shard.kept).subspan(row * kept, kept)};
      if (model.schema.task == Task::classification && !std::isnan(values[0])) {
        predicted.label = std::ranges::max_element(values) - values.begin();
        if (model::has_probabilities(model.loss)) model::to_probabilities(model.loss, values);
      }
      if (extras.outside) predicted.outside = model::inputs_outside(model, shard, row);
      visit(predicted);
    }
  };
  model::predict(model, shard, visit_tile,
                 model.has_deviations() ? model::Deviations::appended : model::Deviations::none,
                 model::Arithmetic::as_trained, extras.interval);
}

}  // namespace bcdnet::job
