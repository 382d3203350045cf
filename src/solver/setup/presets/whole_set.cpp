// --block-size all: few long steps, each of which can be judged.
#include "model/loss.hpp"
#include "solver/setup/presets/presets.hpp"

namespace bcdnet::solver {

void choose_whole_set(const Draft& draft) {
  Options& options = draft.options;
  AnchoredOptions& anchored = options.anchored;
  // A number must give the same kind of model, with probabilities, however few the samples are.
  if (anchored.block_size != AnchoredOptions::kWholeSet)
    choose(options.objective.loss, model::natural_loss(draft.schema.task));
  choose(options.objective.loss, Loss::squared);
  choose(options.stopping.epochs, 30);
  choose(anchored.radius, draft.radius(0.4));
  choose(anchored.damping, 2);
  choose(anchored.head_ridge, draft.ridge(0.03));
  choose(anchored.head_prox, model::is_least_squares(*options.objective.loss) ? 0 : 0.1);
  choose(anchored.gram_every, 1);
}

}  // namespace bcdnet::solver
