// --preset emulator: without noise, only a lack of samples is a reason to hold the network back.
#include <algorithm>
#include <cmath>

#include "model/loss.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

constexpr double kMostDecay = 0.003;  // by default

}  // namespace

std::vector<int> emulator_hidden(Index samples) {
  if (samples < 1000) return {24, 24, 24};
  const auto eights = static_cast<int>(std::clamp(std::sqrt(samples) / 16, 4.0, 8.0));
  return std::vector(5, 8 * eights);
}

double emulator_decay(Index samples) {
  return samples > 20'000 ? 0 : rounded(std::min(2 / static_cast<double>(samples), kMostDecay));
}

/// A handful of samples have no covariance to speak of, so then a block takes them all.
Index emulator_block(Index samples) {
  constexpr Index kFewestInBlock = 4;
  return samples / 4 < kFewestInBlock ? std::max<Index>(samples, 1)
                                      : std::min<Index>(samples / 4, 1000);
}

void choose_emulator(const Draft& draft) {
  Options& options = draft.options;
  AnchoredOptions& anchored = options.anchored;
  const auto samples = static_cast<Index>(draft.samples());
  if (has_open_widths(options)) {
    options.network.hidden = emulator_hidden(samples);
    choose(anchored.weight_decay, emulator_decay(samples));
  }
  if (has_open_activations(options)) options.network.activations = {Activation::gelu};
  choose(options.objective.loss, Loss::squared);
  choose(anchored.block_size, emulator_block(samples));
  choose(options.stopping.epochs,
         static_cast<int>(std::max(std::ceil(kEmulatorSteps / draft.blocks()), 4.0)));
  choose(options.stopping.patience, 0);
  choose(anchored.radius, 0.016);
  choose(anchored.momentum, 0.9);
  choose(anchored.damping, 0.01);
  choose(anchored.shift_damping, 0.003);
  choose(anchored.head_prox, 0.001);
  choose(anchored.head_ridge, 0);
  // A faster decay soon outdates metrics that are so little damped, and their steps then go wild.
  choose(anchored.gram_every, anchored.weight_decay > kMostDecay ? 3 : 10);
}

void set_emulator_modes(Recipe& recipe) {
  AnchoredRecipe& anchored = recipe.anchored;
  // The last digits come from the shortest steps, so the run takes more of those.
  anchored.pace.decay_power = 1.5;
  // Weights that shrink beside a fixed bias leave a unit constant, or saturated. With so little
  // damping the next layer makes up for that by huge weights, until the network collapses.
  anchored.decays_biases = true;
  // Noise or dropout in the last pass would spoil the fit.
  anchored.head.exact_finish = model::is_least_squares(recipe.objective.loss) &&
                               anchored.input_noise == 0 && anchored.dropout == 0;
}

}  // namespace bcdnet::solver
