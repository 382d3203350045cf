// --method joint, under any preset: the data choose its damping and priors as it goes.
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {

void choose_joint(const Draft& draft) {
  Options& options = draft.options;
  if (has_open_widths(options)) options.network.hidden = {16, 16, 16};
  if (has_open_activations(options)) options.network.activations = {Activation::silu};
  choose(options.objective.loss, Loss::squared);
  choose(options.stopping.epochs, 100);
  // The held-out error is also the floor under the noise that sets the priors.
  choose(options.stopping.validation, 0.1);
}

}  // namespace bcdnet::solver
