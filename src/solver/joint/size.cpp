#include "solver/joint/size.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "bcdnet/errors.hpp"
#include "model/layers/network.hpp"
#include "solver/joint/gram.hpp"

namespace bcdnet::solver::joint {

Index output_count(const JointRecipe& recipe, const model::Architecture& architecture) {
  if (recipe.only_target != JointRecipe::kEveryTarget) return 1;
  const Index targets = architecture.widths.back();
  const Index directions = architecture.widths.end()[-2] + 1;
  // Only an output that is one target can leave out just that target's missing cells.
  if (recipe.has_missing_targets && targets * directions <= kMostWeights / 4) return targets;
  return std::min(targets, directions);
}

std::vector<Index> trained_widths(const JointRecipe& recipe,
                                  const model::Architecture& architecture) {
  std::vector<Index> widths = architecture.widths;
  widths.back() = output_count(recipe, architecture);
  return widths;
}

Index weight_count(const JointRecipe& recipe, const model::Architecture& architecture) {
  return model::Layout(trained_widths(recipe, architecture)).size();
}

void require_small(const JointRecipe& recipe, const model::Architecture& architecture) {
  const Index weights = weight_count(recipe, architecture);
  if (weights <= kMostWeights) return;
  // A quarter of the limit is where a step is still quick.
  model::Architecture smaller = architecture;
  const std::span<Index> hidden = std::span(smaller.widths).subspan(1, smaller.hidden_layers());
  for (Index width = 64; width >= 2 && weight_count(recipe, smaller) > kMostWeights / 4; --width) {
    for (Index& units : hidden) units = std::min(units, width);
  }
  const bool would_do = weight_count(recipe, smaller) <= kMostWeights;
  throw InputError(fmt::format(
      "--method joint takes up to {} weights, and this network has {}; {}use --method anchored",
      kMostWeights, weights,
      would_do ? fmt::format("--hidden {} would do, or ", fmt::join(hidden, ",")) : ""));
}

Footprint footprint(const Recipe& recipe, const model::Architecture& architecture, Index rows) {
  constexpr Index kDepth = 320;  // of a product, at which BLAS reaches its full rate
  const Index tangents = recipe.joint.fits_derivatives ? architecture.widths.front() : 0;
  const Index tile_rows =
      tangents == 0 ? kDepth : std::clamp<Index>(3 * kDepth / tangents, 8, kDepth);
  const auto tile = static_cast<double>(tile_rows);
  const auto columns = static_cast<double>(1 + tangents);  // for each sample
  const std::vector<Index> widths = trained_widths(recipe.joint, architecture);
  const auto weights = static_cast<double>(weight_count(recipe.joint, architecture));
  const auto units = static_cast<double>(std::reduce(widths.begin(), widths.end()));
  const auto widest = static_cast<double>(std::ranges::max(widths) + 1);
  const auto outputs = static_cast<double>(widths.back());
  const auto most_units = static_cast<double>(*std::max_element(widths.begin() + 1, widths.end()));
  const double pairs = most_units * most_units + std::min<double>(widest * widest, kPairsAtOnce);
  const double both_precisions = recipe.execution.precision == Precision::f64 ? 8 : 12;
  const double pass = 8 * 4 * units * columns * tile;

  Footprint need;
  need.tile_rows = tile_rows;
  need.tiles_per_block = std::max<Index>((rows + tile_rows - 1) / tile_rows, 1);
  // The message, which MPI may copy; H and its factor; a tile's pairs and derivatives; the list of
  // the pairs; two passes; a tile's targets.
  need.fixed_bytes =
      both_precisions * ((tangents > 0 ? 4 : 3) * weights * weights +
                         (pairs + units * outputs + weights * (columns - 1)) * tile) +
      4 * widest * widest + 2 * pass +
      8 * 4 * static_cast<double>(architecture.widths.back()) * tile;
  need.bytes_per_row = 8 * (static_cast<double>(widths.front()) + 2 * outputs * columns + 4);
  need.bytes_per_kept_tile = pass;
  return need;
}

}  // namespace bcdnet::solver::joint
