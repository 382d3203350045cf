// --preset table: noisy rows of unlike columns.
#include <algorithm>
#include <cmath>

#include "model/loss.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

constexpr double kQuietBlock = 8000;
constexpr Index kAmpleRowsPerOutput = 400;

/// The model must hold the layers that clip the inputs, which grow with the square of the width.
bool suits_robust_scale(const Draft& draft) {
  constexpr Index kMostInputs = 1024;
  return draft.schema.dense_width() <= kMostInputs && draft.options.anchored.input_rank <= 0 &&
         draft.may_recode_inputs();
}

/// The first layer's solve grows with the square of its inputs, so the columns share a budget.
int affordable_ramps(const data::Schema& schema) {
  constexpr Index kBudget = 320;
  const Index each = kBudget / std::max<Index>(numeric_features(schema), 1);
  return each < 4 ? 0 : static_cast<int>(std::min<Index>(each, 32));
}

/// Width pays once the rows can pin the weights down. Sparse inputs bring weights enough.
std::vector<int> table_hidden(const Draft& draft) {
  constexpr double kAmpleValues = 50'000;
  const bool is_wide =
      draft.schema.sparse.empty() && draft.samples() * draft.output_directions() >= kAmpleValues;
  const int width = is_wide ? 256 : 128;
  return {width, width};
}

void choose_table_length(const Draft& draft) {
  StoppingOptions& stopping = draft.options.stopping;
  if (draft.all_samples >= kFewRows)
    choose(stopping.validation, rounded(std::clamp(2000 / draft.all_samples, 0.01, 0.1)));
  const double n = draft.samples();
  const double usual_block = std::clamp(n / 20, std::clamp(std::ceil(n / 3), 4.0, 64.0), 1024.0);
  choose(draft.options.anchored.block_size, draft.grown_block(usual_block));
  const double least_epochs = std::clamp(n / 4, 60.0, 300.0) / draft.blocks();
  choose(stopping.epochs,
         static_cast<int>(std::ceil(std::max(std::clamp(6e5 / n, 4.0, 20.0), least_epochs))));
  if (draft.validation() > 0)
    choose(stopping.patience, std::max(static_cast<int>(0.4 * *stopping.epochs), 3));
}

/// The statistics of a very large block hold little noise, so its steps need little restraint.
void relax_for_large_blocks(const Draft& draft) {
  const double block = draft.samples() / draft.blocks();
  if (draft.blocks() == 1 || block <= kQuietBlock) return;
  AnchoredOptions& anchored = draft.options.anchored;
  const double restraint = std::max(std::pow(kQuietBlock / block, 2), 0.01);
  choose(anchored.radius, rounded(0.04 + 0.01 * restraint));
  choose(anchored.momentum, rounded(0.85 - 0.15 * restraint));
  choose(anchored.damping, rounded(std::max(3 * restraint, 0.5)));
  choose(anchored.shift_damping, rounded(std::max(3 * restraint, 0.1)));
  // Under a loss that is not fitted exactly, a free head overshoots.
  const double least_prox = model::is_least_squares(*draft.options.objective.loss) ? 0 : 1;
  choose(anchored.head_prox, rounded(std::max(60 * restraint * restraint, least_prox)));
  choose(anchored.head_ridge, rounded(0.01 * restraint * restraint));
  choose(anchored.weight_decay, rounded(5e-4 * restraint));
  // Next to a large block, the sample behind a Gram matrix costs little.
  choose(anchored.gram_every, std::max(10 / draft.depth(), 2));
}

void choose_table_step(const Draft& draft) {
  AnchoredOptions& anchored = draft.options.anchored;
  const double n = draft.samples();
  const double directions = std::max(draft.output_directions(), 1.0);
  const bool scarce = n < std::max(2 * draft.units(), 150 * directions);
  choose(anchored.radius, scarce ? 0.025 : 0.05);
  choose(anchored.dropout, scarce && draft.blocks() > 1 ? 0.1 : 0);
  // A numeric target's noise, unlike a label's, is unbounded, and few rows do not average it out.
  const bool few_rows = n < 100 * static_cast<double>(draft.schema.dense_width());
  choose(anchored.damping, draft.schema.task == Task::regression && few_rows ? 12 : 3);
  // With one output, or few rows for each, the shifts' weak directions hold little but noise.
  choose(anchored.shift_damping, directions > 1 && n >= kAmpleRowsPerOutput * directions ? 0.5 : 0);
  choose(anchored.head_ridge, rounded(std::max(draft.ridge(0.01) / std::sqrt(directions), 0.01)));
  choose(anchored.head_prox, draft.options.network.hidden.empty() ? 1 : 60);
  choose(anchored.gram_every, std::max(40 / draft.depth(), 2));
  choose(anchored.weight_decay, rounded(std::min(0.15 / draft.blocks(), 0.05) * 2 / draft.depth()));
  choose(anchored.averaging, has_sparse_penalty(draft.options) ? 0 : 0.98);
}

}  // namespace

void choose_table(const Draft& draft) {
  Options& options = draft.options;
  choose(options.network.scale, suits_robust_scale(draft) ? Scale::robust : Scale::per_feature);
  if (!draft.schema.sparse.empty() && !draft.warm_start)
    choose(options.anchored.sparse_shrinkage, 10);
  if (draft.takes_whole_set()) return choose_whole_set(draft);
  choose(options.objective.loss, model::natural_loss(draft.schema.task));
  choose_table_length(draft);
  if (has_open_widths(options) && options.objective.loss == model::natural_loss(draft.schema.task))
    options.network.hidden = table_hidden(draft);
  relax_for_large_blocks(draft);
  choose_table_step(draft);
  if (draft.validation() > 0 && options.network.scale == Scale::robust)
    choose(options.anchored.ramps, affordable_ramps(draft.schema));
}

void set_table_modes(const data::Schema& schema, Index samples, Recipe& recipe) {
  const ObjectiveRecipe& objective = recipe.objective;
  recipe.stopping.calibrates = model::has_softmax(objective.loss) && objective.label_smoothing == 0;
  recipe.flies_pilots = recipe.stopping.validates;
  if (recipe.anchored.blocks == 1) return;
  recipe.anchored.pace.warm_up = kGentleWarmUp;
  // A network that starts nearly flat ends smoother. The shrinking is shared among the layers, so
  // that a deep network's outputs do not vanish.
  const int hidden_layers = static_cast<int>(objective.regularisers.size()) - 1;
  recipe.initial.shrinking = std::pow(0.5, 2.0 / std::max(hidden_layers, 2));
  // Most ReLUs start active, and so the network nearly linear, where each class has too few rows
  // to justify more.
  if (schema.task == Task::classification && samples < kAmpleRowsPerOutput * (schema.outputs() - 1))
    recipe.initial.lift = 0.5;
  // And all of them, where there are only sparse inputs and those are held back.
  if (schema.dense_width() == 0) recipe.initial.lift = 2 - 2 / recipe.anchored.sparse_shrinkage;
}

}  // namespace bcdnet::solver
