#include "solver/search/nominal_cost.hpp"

#include "model/layers/activation.hpp"
#include "solver/setup/resolve.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

// Other work, in the flops that a product would do in its time.
constexpr double kPerUnit = 120;        // an activation and its slope
constexpr double kPerSmoothUnit = 300;  // one that needs an exponential
constexpr double kPerInput = 200;       // gathering and scaling it
constexpr double kPerOutput = 600;
constexpr double kPerRandomDraw = 150;
constexpr double kPerWeight = 400;  // the passes of a step over each
constexpr double kPerCubeInverted = 3;
constexpr double kPerStep = 5e6;

}  // namespace

NominalCost nominal_cost(const Options& options, const data::Schema& schema, Index rows,
                         std::optional<Index> graded_inputs) {
  Recipe recipe = resolve(options, schema, rows);
  recipe.input.graded = graded_inputs;
  const AnchoredRecipe& anchored = recipe.anchored;
  const model::Architecture architecture = architecture_of(options, schema);
  const std::vector<Index> trained = trained_widths(recipe.input, architecture);
  const auto dense = static_cast<double>(architecture.widths.front());
  const double block = static_cast<double>(rows) / static_cast<double>(anchored.blocks);
  const double every = anchored.metric.every;
  const double measured =
      std::min(static_cast<double>(anchored.metric.samples) / block, 1.0) / every;
  const double first = recipe.input.rank > 0 ? recipe.input.rank : dense;
  // A ramp or a sparse input is a look-up, which memory bounds.
  const double looked_up =
      8 * ((recipe.input.ramps > 0 ? static_cast<double>(graded_inputs.value_or(0)) : 0) +
           static_cast<double>(schema.sparse.size()));

  double forward = first * (kPerInput + (anchored.input_noise > 0 ? kPerRandomDraw : 0));
  double backward = 0;
  double solving =
      kPerStep + kPerWeight * static_cast<double>(recipe.input.table_rows * trained[1]);
  for (int l = 0; l < architecture.layers(); ++l) {
    const auto in = static_cast<double>(trained[l]);
    const auto out = static_cast<double>(trained[l + 1]);
    const double product = 2 * (l == 0 ? first + looked_up : in) * out;
    forward += product;
    backward += (l == 0 ? 1 : 2) * product;
    if (l == architecture.hidden_layers()) {
      backward += kPerOutput * out + in * in * (anchored.one_collective ? 2 * measured : 1);
      solving += in * in * (in + 4 * out) * (anchored.head.held ? 2 / every : 1);
      break;
    }
    const double shifts = recipe.is_two_sided(l) ? out : 0;
    const double rank = recipe.metric_rank(l) > 0 ? 2 * recipe.metric_rank(l) : INFINITY;
    const auto cube = [&](double size) { return size * size * std::min(size, rank); };
    forward += out * ((model::is_smooth(architecture.activations[l]) ? kPerSmoothUnit : kPerUnit) +
                      (anchored.dropout > 0 ? kPerRandomDraw : 0));
    backward += 1.5 * measured * ((l > 0 ? in * in : 0) + shifts * shifts);
    solving += in * out * (kPerWeight + 2 * (std::min(in, rank) + std::min(shifts, rank))) +
               kPerCubeInverted * ((l > 0 ? cube(in) : 0) + cube(shifts)) / every;
  }
  const auto inputs = static_cast<double>(trained.front());
  const auto top = static_cast<double>(trained[trained.size() - 2]);
  double each_row = kPerInput * dense + 2.0 * recipe.input.rank * dense;
  if (anchored.head.exact_finish) each_row += forward + 3 * top * top;
  const double once = static_cast<double>(rows) * each_row +
                      inputs * inputs *
                          (kPerCubeInverted * inputs +
                           std::min<double>(static_cast<double>(rows),
                                            static_cast<double>(anchored.metric.samples)));
  return {once / kNominalFlopsPerSecond,
          (block * (forward + backward) + solving) / kNominalFlopsPerSecond};
}

}  // namespace bcdnet::solver
