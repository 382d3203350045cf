// --preset table: noisy rows of unlike columns.
#include <algorithm>
#include <cmath>

#include "model/loss.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

constexpr Index kAmpleRowsPerOutput = 400;

/// The model must hold the layers that clip the inputs, which grow with the square of the width.
bool suits_robust_scale(const Draft& draft) {
  constexpr Index kMostInputs = 1024;
  return draft.schema.dense_width() <= kMostInputs && draft.options.anchored.input_rank <= 0 &&
         draft.may_recode_inputs();
}

/// Width pays once the rows can pin the weights down, a sparse input's own ones included.
void choose_table_network(const Draft& draft) {
  constexpr double kAmpleValues = 50'000;
  constexpr double kValuesPerSparseInput = 10;
  const auto sparse_inputs = static_cast<double>(draft.schema.width - draft.schema.dense_width());
  const double for_sparse = kValuesPerSparseInput * sparse_inputs;
  NetworkOptions& network = draft.options.network;
  const bool is_wide = draft.samples() * draft.output_directions() >= kAmpleValues + for_sparse;
  const int width = is_wide ? 256 : 128;
  network.hidden = {width, width};
}

void choose_table_length(const Draft& draft) {
  StoppingOptions& stopping = draft.options.stopping;
  if (draft.all_samples >= kFewRows)
    choose(stopping.validation, rounded(std::clamp(2000 / draft.all_samples, 0.01, 0.1)));
  const double n = draft.samples();
  const double epochs = std::ceil(std::clamp(6e5 / n, 4.0, 20.0));
  const double least_steps = std::clamp(n / 4, 60.0, 120.0);
  const double block =
      std::max(n / std::max(20.0, least_steps / epochs), std::clamp(std::ceil(n / 3), 4.0, 64.0));
  choose(draft.options.anchored.block_size,
         draft.grown_block(std::min(block, double{kLargeBlock})));
  choose(stopping.epochs,
         static_cast<int>(std::max(epochs, std::ceil(least_steps / draft.blocks()))));
  if (draft.validation() > 0)
    choose(stopping.patience, std::max(static_cast<int>(0.4 * *stopping.epochs), 3));
}

/// The variance of a block's statistics, against that of a thousand rows. Restraint follows it.
double block_noise(const Draft& draft) {
  return std::clamp(1000 * draft.blocks() / draft.samples(), 0.001, 1.0);
}

/// What a whole run takes from the weights. A label among few classes says little, and is soon
/// learnt by heart.
double total_decay(const Draft& draft) {
  const double noise = block_noise(draft);
  const double usual = std::min(10 * std::sqrt(noise), 3.0);
  if (draft.schema.task == Task::regression) return usual;
  return usual + 3 * noise * noise / std::max(draft.output_directions(), 1.0);
}

void choose_table_step(const Draft& draft) {
  AnchoredOptions& anchored = draft.options.anchored;
  const double n = draft.samples();
  const double steps = *draft.options.stopping.epochs * draft.blocks();
  const double noise = block_noise(draft);
  const double directions = std::max(draft.output_directions(), 1.0);
  const bool scarce = n < std::max(2 * draft.units(), 150 * directions);
  choose(anchored.radius, scarce ? 0.025 : rounded(0.035 + 0.02 * std::sqrt(noise)));
  choose(anchored.dropout, scarce && draft.blocks() > 1 ? 0.1 : 0);
  choose(anchored.momentum, rounded(0.85 - 0.15 * std::sqrt(noise)));
  choose(anchored.damping, rounded(3 * std::sqrt(noise)));
  // With one output, or few rows for each, the shifts' weak directions hold little but noise, which
  // only a large block averages out.
  const bool weighs_shifts =
      noise < 0.25 || (directions > 1 && n >= kAmpleRowsPerOutput * directions);
  choose(anchored.shift_damping, weighs_shifts ? rounded(0.5 * std::sqrt(noise)) : 0);
  choose(anchored.head_ridge,
         rounded(noise * std::max(draft.ridge(0.01) / std::sqrt(directions), 0.01)));
  // Under a loss that is not fitted exactly, a free head overshoots.
  const double least_prox = model::is_least_squares(*draft.options.objective.loss) ? 0 : 1;
  choose(anchored.head_prox, draft.options.network.hidden.empty()
                                 ? 1
                                 : rounded(std::max(60 * std::pow(noise, 1.5), least_prox)));
  const double per_layer_pair = 2.0 / draft.depth();
  choose(anchored.gram_every,
         std::max(static_cast<int>(std::min(steps / 16, 20.0) * per_layer_pair), 2));
  choose(anchored.weight_decay,
         rounded(std::min(total_decay(draft) / steps, 0.05) * per_layer_pair));
  choose(anchored.averaging, has_sparse_penalty(draft.options) ? 0 : 0.98);
}

}  // namespace

/// The first layer's solve grows with the square of its inputs, so the columns share a budget.
int affordable_ramps(Index graded_inputs) {
  constexpr Index kBudget = 320;
  const Index each = kBudget / std::max<Index>(graded_inputs, 1);
  return each < 4 ? 0 : static_cast<int>(std::min<Index>(each, 32));
}

void choose_table(const Draft& draft) {
  Options& options = draft.options;
  choose(options.network.scale, suits_robust_scale(draft) ? Scale::robust : Scale::per_feature);
  if (!draft.schema.sparse.empty() && !draft.warm_start)
    choose(options.anchored.sparse_shrinkage, 10);
  if (draft.takes_whole_set()) return choose_whole_set(draft);
  choose(options.objective.loss, model::natural_loss(draft.schema.task));
  choose_table_length(draft);
  if (has_open_widths(options) && options.objective.loss == model::natural_loss(draft.schema.task))
    choose_table_network(draft);
  choose_table_step(draft);
  if (draft.validation() > 0 && options.network.scale == Scale::robust)
    choose(options.anchored.ramps, affordable_ramps(draft.graded_inputs));
}

void set_table_modes(const data::Schema& schema, Index samples, Recipe& recipe) {
  const ObjectiveRecipe& objective = recipe.objective;
  recipe.stopping.calibrates = model::has_softmax(objective.loss) && objective.label_smoothing == 0;
  recipe.has_pilots = recipe.stopping.validates;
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
