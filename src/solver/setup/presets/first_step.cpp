// --step-version 1: the step and the defaults of bcdnet 0.1.
#include <algorithm>

#include "model/loss.hpp"
#include "solver/setup/presets/presets.hpp"

namespace bcdnet::solver {

void choose_first_step(const Draft& draft) {
  Options& options = draft.options;
  if (options.preset == Preset::image) choose(options.network.scale, Scale::common);
  if (options.anchored.block_size == AnchoredOptions::kWholeSet) {
    choose_whole_set(draft);
  } else {
    choose(options.objective.loss, model::natural_loss(draft.schema.task));
    choose(options.anchored.block_size,
           static_cast<std::int64_t>(std::clamp(draft.samples() / 20, 100.0, 1000.0)));
    choose(options.anchored.radius, draft.radius(0.2));
    choose_small_image_blocks(draft);
  }
  choose_image_smoothing(draft);
}

void set_first_step_modes(Recipe& recipe) {
  AnchoredRecipe& anchored = recipe.anchored;
  if (anchored.guard == Guard::runaway) anchored.guard = Guard::none;
  anchored.keeps_fallback = false;
  anchored.metric.memory = 0;
  anchored.decays_biases = false;
  anchored.head.bounds_step = false;
}

}  // namespace bcdnet::solver
