// --preset image: many inputs of one kind.
#include <algorithm>
#include <cmath>

#include "model/loss.hpp"
#include "solver/setup/presets/presets.hpp"

namespace bcdnet::solver {
namespace {

constexpr double kManyImages = 10'000;

/// With many images of several classes, few steps on large blocks do as well as many small ones.
void choose_few_steps(const Draft& draft) {
  AnchoredOptions& anchored = draft.options.anchored;
  const double n = draft.samples();
  const bool softmax = model::has_softmax(*draft.options.objective.loss);
  choose(anchored.block_size, draft.grown_block(std::min(n / 21, 3000.0)));
  choose(draft.options.stopping.epochs,
         static_cast<int>(std::clamp(std::ceil(6e5 / n), 4.0, 20.0)));
  choose(anchored.one_collective, softmax);
  choose(anchored.shift_damping, 0.3);
  choose(anchored.damping, anchored.shift_damping > 0.0 ? 4 : 10);
  const bool well_damped = anchored.damping >= 1.0 && anchored.shift_damping >= 0.2;
  // The shifts have a strong direction for each class.
  const auto classes = static_cast<int>(draft.schema.outputs());
  choose(anchored.metric_rank, well_damped ? std::max(64, 2 * classes) : 0);
  choose(anchored.shift_threshold, softmax ? 0.15 : 0);
  choose(anchored.momentum, 0.6);
  choose(anchored.head_prox, 10);
  choose(anchored.head_ridge, rounded(draft.ridge(0.01) / 10));
}

void choose_image_blocks(const Draft& draft) {
  AnchoredOptions& anchored = draft.options.anchored;
  const double directions = draft.output_directions();
  choose(draft.options.objective.loss, model::natural_loss(draft.schema.task));
  if (draft.samples() >= kManyImages && draft.schema.task == Task::classification && directions > 1)
    choose_few_steps(draft);
  choose(anchored.block_size, draft.grown_block(std::clamp(draft.samples() / 20, 100.0, 1000.0)));
  // A step's length is shared among the directions that the outputs can move in. With fewer than
  // nine, a full radius would overshoot in each.
  choose(anchored.radius, draft.radius(0.2 * std::sqrt(std::clamp(directions, 1.0, 9.0) / 9)));
  choose(anchored.shift_damping, directions > 1 ? 1 : 0);
  choose_small_image_blocks(draft);
}

/// Input noise drowns the weakest directions of large images, so training can do without them.
bool suits_subspace(const Draft& draft) {
  return draft.options.network.scale == Scale::common && draft.options.anchored.input_noise > 0.0 &&
         draft.schema.width >= 512 && draft.samples() >= kManyImages && draft.may_recode_inputs() &&
         !draft.warm_start;
}

}  // namespace

void choose_small_image_blocks(const Draft& draft) {
  Options& options = draft.options;
  AnchoredOptions& anchored = options.anchored;
  const double blocks = draft.blocks();
  choose(options.stopping.epochs, static_cast<int>(std::clamp(std::ceil(480 / blocks), 4.0, 20.0)));
  choose(anchored.damping, anchored.shift_damping > 0.0 ? 5 : 10);
  choose(anchored.head_ridge, draft.ridge(0.01));
  choose(anchored.head_prox, 3);
  // Both the drift of a Gram matrix and the shrinking of the activations compound with depth.
  choose(anchored.gram_every, std::max(20 / draft.depth(), 2));
  choose(anchored.weight_decay,
         rounded(std::min(3 / (blocks * *options.stopping.epochs), 0.05) * 2 / draft.depth()));
  const bool standardised = options.network.scale == Scale::common;
  choose(anchored.input_noise, draft.schema.is_image && standardised ? 0.3 : 0);
  choose(anchored.dropout, draft.samples() < 2 * draft.units() && blocks > 1 ? 0.1 : 0);
}

void choose_image_smoothing(const Draft& draft) {
  ObjectiveOptions& objective = draft.options.objective;
  if (model::has_softmax(*objective.loss)) choose(objective.label_smoothing, 0.1);
}

void choose_image(const Draft& draft) {
  choose(draft.options.network.scale, Scale::common);
  draft.takes_whole_set() ? choose_whole_set(draft) : choose_image_blocks(draft);
  choose_image_smoothing(draft);
  int& rank = draft.options.anchored.input_rank;
  if (rank == AnchoredOptions::kAutoRank && suits_subspace(draft)) rank = 256;
}

}  // namespace bcdnet::solver
