#include "job/commands/predictions.hpp"

#include <algorithm>
#include <cmath>

#include "model/inference/inference.hpp"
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

void Predictions::for_each_row(const std::function<void(const PredictedRow&)>& visit) const {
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
