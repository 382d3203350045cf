#include "solver/setup/defaults.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bcdnet/errors.hpp"
#include "model/loss.hpp"
#include "model/names.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"
#include "solver/setup/splits.hpp"

namespace bcdnet::solver {
namespace {

void check_against_data(const Options& options, const data::Schema& schema) {
  const ObjectiveOptions& objective = options.objective;
  if (const auto loss = named_loss(objective); loss && !model::suits(*loss, schema.task)) {
    const Task other = schema.task == Task::regression ? Task::classification : Task::regression;
    throw InputError(fmt::format("--loss {} is for {}, and this is {}", model::name_of(*loss),
                                 model::name_of(other), model::name_of(schema.task)));
  }
  if (schema.task == Task::regression &&
      (objective.balance_classes || !objective.class_weights.empty()))
    throw InputError("--class-weight is for classification, and this is regression");
  for (const auto& entry : objective.class_weights) {
    if (std::find(schema.labels.begin(), schema.labels.end(), entry.first) == schema.labels.end()) {
      throw InputError(fmt::format("--class-weight: the data has no label '{}'", entry.first));
    }
  }
  if (!schema.sparse.empty() && !takes_sparse_inputs(options)) {
    throw InputError(
        "the model has sparse inputs, which need --method anchored and --preset table, a hidden "
        "layer, and no --l1, --lq or --skip on the first; train without --init-from");
  }
  if (options.anchored.input_rank > schema.width) {
    throw InputError(fmt::format("--input-rank {} is more than the data's {} features",
                                 options.anchored.input_rank, schema.width));
  }
}

void choose_folds(Options& options) {
  const double share = rounded(1.0 / options.ensemble);
  choose(options.stopping.validation, share);
  if (options.stopping.validation == share) return;
  throw InputError(fmt::format(
      "--validation cannot be set with --ensemble {}: each member holds out its own fold",
      options.ensemble));
}

void choose_family(const Draft& draft) {
  const Options& options = draft.options;
  if (options.method == Method::proximal) return choose_proximal(draft);
  if (options.method == Method::joint) return choose_joint(draft);
  if (options.preset == Preset::emulator) return choose_emulator(draft);
  if (options.anchored.step_version == 1) return choose_first_step(draft);
  options.preset == Preset::image ? choose_image(draft) : choose_table(draft);
}

/// What a family has not asked for is off.
void choose_plain_step(AnchoredOptions& anchored) {
  choose(anchored.momentum, 0.7);
  choose(anchored.one_collective, false);
  choose(anchored.metric_rank, 0);
  choose(anchored.ramps, 0);
  choose(anchored.sparse_shrinkage, 1);
  choose(anchored.relevance, {});
  for (auto* extra : {&anchored.shift_damping, &anchored.shift_threshold, &anchored.averaging,
                      &anchored.weight_decay, &anchored.input_noise, &anchored.dropout})
    choose(*extra, 0);
}

void choose_the_rest(const Draft& draft) {
  Options& options = draft.options;
  if (has_open_activations(options)) options.network.activations = {Activation::relu};
  options.network.hidden = std::vector<int>(options.network.hidden);  // no longer open
  choose(options.network.scale, Scale::per_feature);
  if (options.anchored.input_rank == AnchoredOptions::kAutoRank) options.anchored.input_rank = 0;
  if (options.method == Method::anchored) choose_plain_step(options.anchored);
  choose(options.objective.label_smoothing, 0);
  choose(options.objective.logit_step, model::traits_of(*options.objective.loss).default_step);
  StoppingOptions& stopping = options.stopping;
  choose(stopping.validation, draft.validation());
  choose(stopping.patience, stopping.validation > 0.0 ? std::max(*stopping.epochs / 2, 3) : 0);
  choose(stopping.tolerance, 0);
}

void check_against_loss(const ObjectiveOptions& objective) {
  if (objective.label_smoothing > 0.0 && !model::has_probabilities(*objective.loss))
    throw InputError("--label-smoothing needs --loss cross-entropy or logistic");
  if (model::is_least_squares(*objective.loss) && objective.logit_step != 1.0)
    throw InputError("--logit-step does not apply to the squared loss, which is fitted exactly");
}

}  // namespace

void choose_split(const data::Shard& shard, Options& options) {
  if (options.ensemble > 1 || options.budget || options.preset == Preset::simulation)
    return;  // they have folds
  std::optional<double>& validation = options.stopping.validation;
  if (shard.given_validation > 0) {
    const double share = std::min(rounded(static_cast<double>(shard.given_validation) /
                                          static_cast<double>(shard.total_rows)),
                                  0.99);
    choose(validation, share);
    if (validation != share) throw InputError("give --validation or --validation-data, not both");
  }
  if (validation || !(shard.ordered || shard.grouped)) return;
  if (*with_defaults(options, shard.schema, shard.total_rows).stopping.validation > 0) return;
  if (!is_cross_validated(options, shard)) validation = shard.total_rows < kFewRows ? 0.2 : 0.1;
}

bool is_cross_validated(const Options& options, const data::Shard& shard) {
  return shard.total_rows < kFewRows && !has_fixed_validation(shard) &&
         options.preset == Preset::table && options.method == Method::anchored &&
         options.anchored.step_version > 1 && options.ensemble == 1 &&
         !options.stopping.validation && options.stopping.patience.value_or(0) == 0;
}

bool leaves_model_open(const Options& options, const data::Schema& schema) {
  const ObjectiveOptions& objective = options.objective;
  const StoppingOptions& stopping = options.stopping;
  return options.preset == Preset::table && options.method == Method::anchored &&
         has_open_widths(options) && has_open_activations(options) && !options.network.scale &&
         options.anchored == AnchoredOptions{} && !stopping.epochs && !stopping.patience &&
         !stopping.tolerance && !objective.label_smoothing && !objective.logit_step &&
         !has_sparse_penalty(options) && objective.l2.front() == 0 &&
         named_loss(objective).value_or(model::natural_loss(schema.task)) ==
             model::natural_loss(schema.task);
}

std::optional<Loss> named_loss(const ObjectiveOptions& objective) {
  return objective.quantile && !objective.loss ? Loss::quantile : objective.loss;
}

Preset preset_for(const Options& options, const data::Schema& schema) {
  if (!options.constraints.advance.empty() && options.method != Method::proximal)
    return options.preset.value_or(Preset::emulator);
  return options.preset.value_or(schema.is_image ? Preset::image : Preset::table);
}

bool tolerates_bf16(const Options& options) {
  return options.method == Method::anchored && options.preset == Preset::image;
}

Options with_defaults(Options options, const data::Schema& schema, std::int64_t samples,
                      bool warm_start, std::optional<std::int64_t> graded_inputs) {
  check_against_data(options, schema);
  options.preset = preset_for(options, schema);
  // What one option implies comes before any family's choice.
  if (options.objective.label_smoothing > 0.0)
    choose(options.objective.loss, model::natural_loss(schema.task));
  if (options.objective.quantile) choose(options.objective.loss, Loss::quantile);
  if (options.objective.loss == Loss::quantile) choose(options.objective.quantile, 0.5);
  if (options.anchored.ramps > 0) choose(options.network.scale, Scale::robust);
  if (options.ensemble > 1) choose_folds(options);

  const bool radius_is_open = !options.anchored.radius;
  const Draft draft{options, schema, static_cast<double>(samples), warm_start,
                    graded_inputs.value_or(numeric_features(schema))};
  choose_family(draft);
  choose_the_rest(draft);
  // The first steps at the full radius would undo what the model has learnt.
  if (warm_start && radius_is_open && options.anchored.radius) *options.anchored.radius /= 4;
  check_against_loss(options.objective);
  return options;
}

}  // namespace bcdnet::solver
