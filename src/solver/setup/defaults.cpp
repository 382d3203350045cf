#include "solver/setup/defaults.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "model/loss.hpp"
#include "model/names.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

constexpr double kManyImages = 10'000;
constexpr double kQuietBlock = 8000;

template <class T>
void choose(std::optional<T>& setting, std::type_identity_t<T> value) {
  if (!setting) setting = value;
}

void check_against_data(const Options& options, const data::Schema& schema) {
  const ObjectiveOptions& objective = options.objective;
  if (schema.task == Task::regression) {
    if (objective.loss.value_or(Loss::squared) != Loss::squared) {
      throw InputError(fmt::format("--loss {} is for classification, and this is regression",
                                   model::name_of(*objective.loss)));
    }
    if (objective.balance_classes || !objective.class_weights.empty()) {
      throw InputError("--class-weight is for classification, and this is regression");
    }
  }
  for (const auto& entry : objective.class_weights) {
    if (std::find(schema.labels.begin(), schema.labels.end(), entry.first) == schema.labels.end()) {
      throw InputError(fmt::format("--class-weight: the data has no label '{}'", entry.first));
    }
  }
  if (options.anchored.input_rank > schema.width) {
    throw InputError(fmt::format("--input-rank {} is more than the data's {} features",
                                 options.anchored.input_rank, schema.width));
  }
}

void choose_proximal(Options& options) {
  options.anchored.input_rank = 0;
  choose(options.network.scale,
         options.preset == Preset::image ? Scale::bytes : Scale::per_feature);
  choose(options.stopping.validation, options.stopping.patience > 0 ? 0.1 : 0);
  choose(options.objective.loss, Loss::squared);
  choose(options.objective.label_smoothing, 0);
  // Every β shrinks by t each epoch, so the run is over long before ten.
  choose(options.stopping.tolerance, options.stopping.epochs ? 0 : 1e-4);
  choose(options.stopping.epochs, 10);
}

/// How much a network can memorise of its data sets how much the defaults hold it back.
struct Capacity {
  double samples;
  double units;  // that feed the head, counted up to 256

  double ridge(double least) const {
    return rounded(std::clamp(units * units / 64 / samples, least, 5.0));
  }
  double radius(double most) const {
    return rounded(most * std::clamp(std::sqrt(samples / (20 * units)), 0.25, 1.0));
  }
};

bool is_first_step(const Options& options) { return options.anchored.step_version == 1; }

double blocks_of(const Options& options, Capacity capacity) {
  return static_cast<double>(block_count(options, static_cast<Index>(capacity.samples)));
}

double output_directions(const data::Schema& schema) {
  return static_cast<double>(schema.outputs() - (schema.task == Task::classification ? 1 : 0));
}

/// A step's length is shared among the directions that the outputs can move in. With fewer than
/// nine, a full radius would overshoot in each.
double spread_of_step(const data::Schema& schema) {
  return std::sqrt(std::clamp(output_directions(schema), 1.0, 9.0) / 9);
}

bool has_sparse_penalty(const Options& options) {
  for (int l = 0; l <= std::ssize(options.network.hidden); ++l) {
    if (regulariser_of(options, l).is_sparse()) return true;
  }
  return false;
}

void choose_whole_set(Options& options, Capacity capacity) {
  AnchoredOptions& anchored = options.anchored;
  choose(options.objective.loss, Loss::squared);
  choose(options.stopping.epochs, 30);
  choose(anchored.radius, capacity.radius(0.4));
  choose(anchored.damping, 2);
  choose(anchored.head_ridge, capacity.ridge(0.03));
  choose(anchored.head_prox, options.objective.loss == Loss::squared ? 0 : 0.1);
  choose(anchored.gram_every, 1);
  choose(anchored.weight_decay, 0);
  choose(anchored.input_noise, 0);
  choose(anchored.dropout, 0);
}

/// Past a million samples the block takes a fixed share of the rest, so that solving and sending
/// stay a small part of a step on dozens of ranks.
double grown_block(double usual, double samples) {
  return std::max({usual, samples / 256, (samples - 1e6) / 112});
}

/// With many images of several classes, few steps on large blocks do as well as many small ones.
void choose_few_steps(Options& options, Index classes, Capacity capacity) {
  AnchoredOptions& anchored = options.anchored;
  const double n = capacity.samples;
  choose(anchored.block_size, static_cast<std::int64_t>(grown_block(std::min(n / 21, 3000.0), n)));
  choose(options.stopping.epochs, static_cast<int>(std::clamp(std::ceil(6e5 / n), 4.0, 20.0)));
  choose(anchored.one_collective, options.objective.loss == Loss::cross_entropy);
  choose(anchored.shift_damping, 0.3);
  choose(anchored.damping, anchored.shift_damping > 0.0 ? 4 : 10);
  const bool well_damped = anchored.damping >= 1.0 && anchored.shift_damping >= 0.2;
  // The shifts have a strong direction for each class.
  choose(anchored.metric_rank, well_damped ? std::max(64, 2 * static_cast<int>(classes)) : 0);
  choose(anchored.shift_threshold, options.objective.loss == Loss::cross_entropy ? 0.15 : 0);
  choose(anchored.momentum, 0.6);
  choose(anchored.head_prox, 10);
  choose(anchored.head_ridge, rounded(capacity.ridge(0.01) / 10));
}

void choose_image_blocks(Options& options, const data::Schema& schema, Capacity capacity) {
  AnchoredOptions& anchored = options.anchored;
  if (!is_first_step(options) && capacity.samples >= kManyImages &&
      schema.task == Task::classification && output_directions(schema) > 1)
    choose_few_steps(options, schema.outputs(), capacity);
  const double usual_block = std::clamp(capacity.samples / 20, 100.0, 1000.0);
  choose(anchored.block_size,
         static_cast<std::int64_t>(
             is_first_step(options) ? usual_block : grown_block(usual_block, capacity.samples)));
  const double blocks = blocks_of(options, capacity);
  choose(options.stopping.epochs, static_cast<int>(std::clamp(std::ceil(480 / blocks), 4.0, 20.0)));
  choose(anchored.radius,
         capacity.radius(0.2 * (is_first_step(options) ? 1 : spread_of_step(schema))));
  const bool two_sided = !is_first_step(options) && output_directions(schema) > 1;
  choose(anchored.shift_damping, two_sided ? 1 : 0);
  choose(anchored.damping, anchored.shift_damping > 0.0 ? 5 : 10);
  choose(anchored.head_ridge, capacity.ridge(0.01));
  choose(anchored.head_prox, 3);
  // Both the drift of a Gram matrix and the shrinking of the activations compound with depth.
  const int depth = std::max(static_cast<int>(options.network.hidden.size()), 2);
  choose(anchored.gram_every, std::max(20 / depth, 2));
  choose(anchored.weight_decay,
         rounded(std::min(3 / (blocks * *options.stopping.epochs), 0.05) * 2 / depth));
  const bool standardised = options.network.scale == Scale::common;
  choose(anchored.input_noise, schema.is_image && standardised ? 0.3 : 0);
  choose(anchored.dropout, capacity.samples < 2 * capacity.units && blocks > 1 ? 0.1 : 0);
}

/// The first layer's solve grows with the square of its inputs, so the columns share a budget.
int affordable_ramps(const data::Schema& schema) {
  constexpr Index kBudget = 320;
  const Index each = kBudget / std::max<Index>(numeric_features(schema), 1);
  return each < 4 ? 0 : static_cast<int>(std::min<Index>(each, 32));
}

/// The statistics of a very large block hold little noise, so its steps need little restraint.
void relax_for_large_blocks(Options& options, double block) {
  AnchoredOptions& anchored = options.anchored;
  const double restraint = std::max(std::pow(kQuietBlock / block, 2), 0.01);
  choose(anchored.radius, rounded(0.04 + 0.01 * restraint));
  choose(anchored.momentum, rounded(0.85 - 0.15 * restraint));
  choose(anchored.damping, rounded(std::max(3 * restraint, 0.5)));
  choose(anchored.shift_damping, rounded(std::max(3 * restraint, 0.1)));
  // Only the squared loss is fitted exactly. Under any other, a free head overshoots.
  const double least_prox = options.objective.loss == Loss::squared ? 0 : 1;
  choose(anchored.head_prox, rounded(std::max(60 * restraint * restraint, least_prox)));
  choose(anchored.head_ridge, rounded(0.01 * restraint * restraint));
  choose(anchored.weight_decay, rounded(5e-4 * restraint));
}

void choose_table_blocks(Options& options, const data::Schema& schema, Capacity capacity) {
  AnchoredOptions& anchored = options.anchored;
  const double n = capacity.samples;
  const double usual_block = std::clamp(n / 20, std::clamp(std::ceil(n / 3), 4.0, 64.0), 1024.0);
  choose(anchored.block_size, static_cast<std::int64_t>(grown_block(usual_block, n)));
  const double blocks = blocks_of(options, capacity);
  const double least_steps = std::clamp(n / 4, 60.0, 300.0);
  choose(
      options.stopping.epochs,
      static_cast<int>(std::ceil(std::max(std::clamp(6e5 / n, 4.0, 20.0), least_steps / blocks))));
  const double directions = std::max(output_directions(schema), 1.0);
  const bool large_blocks = blocks > 1 && n / blocks > kQuietBlock;
  if (large_blocks) relax_for_large_blocks(options, n / blocks);
  const bool scarce = n < std::max(2 * capacity.units, 150 * directions);
  choose(anchored.radius, scarce ? 0.025 : 0.05);
  choose(anchored.dropout, scarce && blocks > 1 ? 0.1 : 0);
  choose(anchored.input_noise, 0);
  // A numeric target's noise, unlike a label's, is unbounded, and few rows do not average it out.
  const bool few_rows = n < 100 * static_cast<double>(schema.width);
  choose(anchored.damping, schema.task == Task::regression && few_rows ? 12 : 3);
  // With one output, or few rows for each, the shifts' weak directions hold little but noise.
  choose(anchored.shift_damping, directions > 1 && n >= kAmpleRowsPerOutput * directions ? 0.5 : 0);
  choose(anchored.head_ridge,
         rounded(std::max(capacity.ridge(0.01) / std::sqrt(directions), 0.01)));
  choose(anchored.head_prox, options.network.hidden.empty() ? 1 : 60);
  const int depth = std::max(static_cast<int>(options.network.hidden.size()), 2);
  // Next to a large block, the sample behind a Gram matrix costs little.
  choose(anchored.gram_every, std::max((large_blocks ? 10 : 40) / depth, 2));
  choose(anchored.weight_decay, rounded(std::min(0.15 / blocks, 0.05) * 2 / depth));
  choose(anchored.averaging, has_sparse_penalty(options) ? 0 : 0.98);
  const bool validates = options.stopping.validation > 0.0;
  if (validates)
    choose(options.stopping.patience,
           std::max(static_cast<int>(0.4 * *options.stopping.epochs), 3));
  if (validates && options.network.scale == Scale::robust)
    choose(anchored.ramps, affordable_ramps(schema));
}

/// Whether the first layer may see other inputs than the scaled features.
bool may_recode_inputs(const Options& options) {
  const auto from_input = [](const Skip& skip) { return skip.from == 0; };
  return !options.network.hidden.empty() && !regulariser_of(options, 0).is_sparse() &&
         std::ranges::none_of(options.network.skips, from_input);
}

/// Input noise drowns the weakest directions of large images, so training can do without them.
int subspace_to_try(const Options& options, const data::Schema& schema, Capacity capacity) {
  const bool suits = options.preset == Preset::image && !is_first_step(options) &&
                     options.network.scale == Scale::common && options.anchored.input_noise > 0.0 &&
                     schema.width >= 512 && capacity.samples >= kManyImages &&
                     may_recode_inputs(options);
  return suits ? 256 : 0;
}

/// The model must hold the layers that clip the inputs, which grow with the square of the width.
bool suits_robust_scale(const Options& options, const data::Schema& schema) {
  constexpr Index kMostInputs = 1024;
  return schema.width <= kMostInputs && options.anchored.input_rank <= 0 &&
         may_recode_inputs(options);
}

void choose_folds(Options& options) {
  const double share = rounded(1.0 / options.ensemble);
  choose(options.stopping.validation, share);
  if (options.stopping.validation == share) return;
  throw InputError(fmt::format(
      "--validation cannot be set with --ensemble {}: each member holds out its own fold",
      options.ensemble));
}

/// Without noise there is nothing to hold the network back from, so nothing here does.
void choose_emulator(Options& options, Capacity capacity) {
  AnchoredOptions& anchored = options.anchored;
  const double n = capacity.samples;
  choose(anchored.block_size, static_cast<std::int64_t>(std::clamp(n / 4, 1.0, 1000.0)));
  const double blocks = blocks_of(options, capacity);
  choose(options.stopping.epochs, static_cast<int>(std::max(std::ceil(3000 / blocks), 4.0)));
  choose(options.stopping.patience, 0);
  choose(anchored.radius, 0.016);
  choose(anchored.momentum, 0.9);
  choose(anchored.damping, 0.01);
  choose(anchored.shift_damping, 0.003);
  choose(anchored.head_prox, 0.001);
  choose(anchored.gram_every, 10);
  for (auto* restraint :
       {&anchored.head_ridge, &anchored.weight_decay, &anchored.input_noise, &anchored.dropout})
    choose(*restraint, 0);
}

void choose_anchored(Options& options, const data::Schema& schema, double all_samples,
                     bool warm_start) {
  AnchoredOptions& anchored = options.anchored;
  const bool table = options.preset == Preset::table && !is_first_step(options);
  const bool whole_set = anchored.block_size == AnchoredOptions::kWholeSet;
  if (anchored.ramps > 0 || (table && suits_robust_scale(options, schema)))
    choose(options.network.scale, Scale::robust);
  choose(options.network.scale,
         options.preset == Preset::image ? Scale::common : Scale::per_feature);
  if (table && !whole_set && all_samples >= 250)
    choose(options.stopping.validation, rounded(std::min(0.1, std::max(2000 / all_samples, 0.01))));
  choose(options.stopping.validation, options.stopping.patience > 0 ? 0.1 : 0);

  const std::vector<int>& hidden = options.network.hidden;
  const Capacity capacity{
      all_samples * (1 - *options.stopping.validation),
      static_cast<double>(std::min<Index>(hidden.empty() ? schema.width : hidden.back(), 256))};
  if (options.preset == Preset::emulator) {
    choose(options.objective.loss, Loss::squared);
    choose_emulator(options, capacity);
  } else if (whole_set) {
    choose_whole_set(options, capacity);
  } else {
    choose(options.objective.loss,
           schema.task == Task::regression ? Loss::squared : Loss::cross_entropy);
    (table ? choose_table_blocks : choose_image_blocks)(options, schema, capacity);
  }
  if (anchored.input_rank == AnchoredOptions::kAutoRank)
    anchored.input_rank = warm_start ? 0 : subspace_to_try(options, schema, capacity);
  choose(anchored.one_collective, false);
  choose(anchored.momentum, 0.7);
  choose(anchored.shift_damping, 0);
  choose(anchored.shift_threshold, 0);
  choose(anchored.metric_rank, 0);
  choose(anchored.averaging, 0);
  choose(anchored.ramps, 0);
  choose(options.objective.label_smoothing, options.preset != Preset::emulator && !table &&
                                                    options.objective.loss == Loss::cross_entropy
                                                ? 0.1
                                                : 0);
}

}  // namespace

double rounded(double value) { return std::stod(fmt::format("{:.1e}", value)); }

Options with_defaults(Options options, const data::Schema& schema, std::int64_t samples,
                      bool warm_start) {
  check_against_data(options, schema);
  ObjectiveOptions& objective = options.objective;
  StoppingOptions& stopping = options.stopping;
  if (objective.label_smoothing > 0.0 && schema.task == Task::classification) {
    choose(objective.loss, Loss::cross_entropy);
  }
  choose(options.preset, schema.is_image ? Preset::image : Preset::table);
  if (options.network.activations.empty())
    options.network.activations = {options.preset == Preset::emulator ? Activation::gelu
                                                                      : Activation::relu};
  if (options.ensemble > 1) choose_folds(options);
  if (options.method == Method::anchored) {
    const bool radius_is_open = !options.anchored.radius;
    choose_anchored(options, schema, static_cast<double>(samples), warm_start);
    // The first steps at the full radius would undo what the model has learnt.
    if (warm_start && radius_is_open) *options.anchored.radius /= 4;
  } else {
    choose_proximal(options);
  }
  if (objective.label_smoothing > 0.0 && !model::has_probabilities(*objective.loss)) {
    throw InputError("--label-smoothing needs --loss cross-entropy or logistic");
  }
  choose(objective.logit_step, objective.loss == Loss::squared ? 1
                               : objective.loss == Loss::hinge ? 2
                                                               : 4);
  if (objective.loss == Loss::squared && objective.logit_step != 1.0) {
    throw InputError("--logit-step does not apply to the squared loss, which is fitted exactly");
  }
  choose(stopping.patience, stopping.validation > 0.0 ? std::max(*stopping.epochs / 2, 3) : 0);
  choose(stopping.tolerance, 0);
  return options;
}

}  // namespace bcdnet::solver
