// --method proximal: the paper's settings.
#include "solver/setup/presets/presets.hpp"

namespace bcdnet::solver {

void choose_proximal(const Draft& draft) {
  Options& options = draft.options;
  if (options.preset == Preset::image) choose(options.network.scale, Scale::bytes);
  choose(options.objective.loss, Loss::squared);
  // Every β shrinks by t each epoch, so the run is over long before ten.
  choose(options.stopping.tolerance, options.stopping.epochs ? 0 : 1e-4);
  choose(options.stopping.epochs, 10);
}

}  // namespace bcdnet::solver
