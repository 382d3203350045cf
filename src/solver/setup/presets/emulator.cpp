// --preset emulator: without noise there is nothing to hold the network back from.
#include <algorithm>
#include <cmath>

#include "model/loss.hpp"
#include "solver/setup/presets/presets.hpp"

namespace bcdnet::solver {

void choose_emulator(const Draft& draft) {
  Options& options = draft.options;
  AnchoredOptions& anchored = options.anchored;
  if (options.network.activations.empty()) options.network.activations = {Activation::gelu};
  choose(options.objective.loss, Loss::squared);
  choose(anchored.block_size,
         static_cast<std::int64_t>(std::clamp(draft.samples() / 4, 1.0, 1000.0)));
  choose(options.stopping.epochs,
         static_cast<int>(std::max(std::ceil(3000 / draft.blocks()), 4.0)));
  choose(options.stopping.patience, 0);
  choose(anchored.radius, 0.016);
  choose(anchored.momentum, 0.9);
  choose(anchored.damping, 0.01);
  choose(anchored.shift_damping, 0.003);
  choose(anchored.head_prox, 0.001);
  choose(anchored.head_ridge, 0);
  choose(anchored.gram_every, 10);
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
