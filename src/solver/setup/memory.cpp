#include "solver/setup/memory.hpp"

#include <fmt/format.h>

#include <cmath>

#include "bcdnet/errors.hpp"
#include "comm/node.hpp"
#include "model/layers/activation.hpp"
#include "model/loss.hpp"
#include "model/scoring/quantile.hpp"
#include "solver/joint/size.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

constexpr double kMebibyte = 1024 * 1024;

/// Counts of numbers, by what they scale with.
struct Sizes {
  Sizes(const model::Architecture& architecture, const std::vector<Index>& widths) {
    for (int l = 0; l < architecture.layers(); ++l) {
      const auto inputs = static_cast<double>(widths[l]);
      const auto outputs = static_cast<double>(widths[l + 1]);
      saved_parameters += outputs * static_cast<double>(architecture.widths[l] + 1);
      parameters += outputs * (inputs + 1);
      largest_layer = std::max(largest_layer, outputs * (inputs + 1));
      grams += inputs * inputs;
      largest_square = std::max({largest_square, inputs * inputs, inputs * outputs});
      if (l > 0) hidden_units += inputs;
      if (l > 0) shift_grams += inputs * inputs;
    }
    units = hidden_units + static_cast<double>(widths.front() + widths.back());
  }

  double saved_parameters = 0;
  double parameters = 0;
  double largest_layer = 0;
  double grams = 0;
  double shift_grams = 0;
  double largest_square = 0;
  double hidden_units = 0;
  double units = 0;
};

double library_bytes(const Recipe& recipe) {
  return (12 + 4 * recipe.execution.threads) * kMebibyte;
}

Footprint layerwise_footprint(const Recipe& recipe, const model::Architecture& architecture,
                              Index rows, int ranks) {
  const Index input_rank = recipe.input.rank;
  const Sizes sizes(architecture, trained_widths(recipe.input, architecture));
  const double number = recipe.execution.precision == Precision::f64 ? 8 : 4;
  const Index blocks = recipe.anchored.blocks;
  const Index block_rows = blocks == 1 ? rows : rows / blocks + 2;

  Footprint need;
  // Enough for sums over samples to run at full rate; a narrow network's tile then stays in cache.
  const bool narrow = recipe.method == Method::anchored && sizes.units <= 1024;
  constexpr Index kMostOutputsOfTile = 1 << 21;
  const Index outputs = architecture.widths.back();
  const Index rows_per_thread =
      narrow ? 512 : std::clamp<Index>(kMostOutputsOfTile / outputs, 64, 1024);
  const Index most_rows = rows_per_thread * std::min(recipe.execution.threads, 16);
  need.tiles_per_block = std::max<Index>((block_rows + most_rows - 1) / most_rows, 1);
  if (recipe.anchored.one_collective) need.tiles_per_block = 1;  // none is needed again
  need.tile_rows = std::clamp<Index>(block_rows, 1, most_rows);
  const double tile = number * static_cast<double>(need.tile_rows);

  const double model_copies = (recipe.stopping.validates ? 2 : 1) + 2.0 * (recipe.members - 1);
  const auto inputs = static_cast<double>(architecture.widths.front());
  const double encoded = static_cast<double>(trained_widths(recipe.input, architecture).front());
  const double encoding =
      recipe.input.scale == Scale::robust
          ? (inputs + encoded) * 2 * inputs + encoded * static_cast<double>(architecture.widths[1])
          : 0;
  const double scoring = (8 * model_copies + 2 * number) * (sizes.saved_parameters + encoding);
  need.fixed_bytes =
      scoring + 2 * tile * static_cast<double>(outputs);  // the targets, the head's copy
  need.bytes_per_row = 2 * sizeof(Index);
  if (recipe.method == Method::anchored) {
    // The share of the state that the busiest owner holds, at most.
    const double owned = recipe.execution.solve == Solve::replicated
                             ? 1
                             : std::min(sizes.largest_layer / sizes.parameters + 1.0 / ranks, 1.0);
    // On every rank: current, packed twice, cross terms, start, last epoch. On the owners:
    // direction, velocity, the guard's two, and perhaps the average and the fallback's two.
    const double owned_copies =
        4 + (recipe.anchored.averaging > 0.0 ? 1 : 0) + (recipe.anchored.keeps_fallback ? 2 : 0);
    // Grams: summed, and half in the message. On the owners: adopted, factored, packed.
    need.fixed_bytes +=
        number * ((6 + owned * owned_copies) * sizes.parameters + (1.5 + 3 * owned) * sizes.grams) +
        tile * (2 * sizes.units + sizes.hidden_units);
    if (recipe.anchored.shift_threshold > 0.0)
      need.fixed_bytes += tile * (sizes.units + 2 * sizes.hidden_units);
    if (recipe.input.ramps > 0) need.fixed_bytes += number * 3 * sizes.largest_square;
    if (recipe.anchored.metric.shift_damping > 0.0) {
      need.fixed_bytes += number * ((1.5 + 2 * owned) * sizes.shift_grams + sizes.largest_square) +
                          tile * sizes.hidden_units;
    }
    need.fixed_bytes += input_rank > 0 ? (tile + 16 * static_cast<double>(input_rank)) *
                                             static_cast<double>(architecture.widths.front())
                                       : 0;
    need.bytes_per_row += number * static_cast<double>(input_rank);
    // The table: current, start, last epoch, and one being gathered. The owners' cross term takes
    // the velocity's place. In the model it may lie beside as many encoding units as there are
    // inputs.
    const auto table_rows = static_cast<double>(recipe.input.table_rows);
    const auto units = static_cast<double>(architecture.widths[1]);
    const double tops = recipe.input.scale == Scale::robust ? inputs : 0;
    need.fixed_bytes += table_rows * (number * (4 + owned_copies / ranks) * units +
                                      (8 * model_copies + 2 * number) * (units + tops));
    const bool keeps_slopes = std::ranges::any_of(architecture.activations, model::is_smooth);
    need.bytes_per_kept_tile = tile * sizes.hidden_units * (keeps_slopes ? 2 : 1);
    if (keeps_slopes) need.fixed_bytes += tile * sizes.hidden_units;
    if (recipe.anchored.head.exact_finish) {  // its tile twice, and its Gram matrix
      const auto top = static_cast<double>(architecture.widths.end()[-2]);
      const double row = top + static_cast<double>(architecture.widths.back());
      need.fixed_bytes += 8 * row * (2 * static_cast<double>(need.tile_rows) + 3 * top);
    }
  } else {
    // Parameters: current, packed, start, cross terms. The largest layer: the message, the
    // activation step's operands and the weight step's, which are doubles.
    need.fixed_bytes += number * (4 * sizes.parameters + sizes.grams) +
                        (6.5 * number + 4 * 8) * sizes.largest_square + 5 * tile * sizes.units;
    need.bytes_per_row +=
        number * (2 * sizes.hidden_units + static_cast<double>(architecture.widths.back()));
  }
  return need;
}

/// The intervals and the report work on samples of the rows, with a bounded number of outputs.
double reporting_bytes(Index outputs, Index rows, bool has_intervals) {
  const double bytes_per_output = has_intervals ? 100 : 32;
  constexpr Index kMostRows = 5000;
  const Index values =
      std::min(outputs * std::min(rows, kMostRows), std::max<Index>(1 << 19, 100 * outputs));
  return bytes_per_output * static_cast<double>(values);
}

}  // namespace

Footprint footprint(const Recipe& recipe, const model::Architecture& architecture, Index rows,
                    int ranks) {
  const Index outputs = architecture.widths.back();
  Footprint need = recipe.method == Method::joint
                       ? joint::footprint(recipe, architecture, rows)
                       : layerwise_footprint(recipe, architecture, rows, ranks);
  need.training_rows = rows;
  // The report comes when training has freed its memory.
  need.fixed_bytes =
      std::max(need.fixed_bytes,
               reporting_bytes(outputs, rows, !model::has_probabilities(recipe.objective.loss))) +
      library_bytes(recipe);
  // Quantiles are found on weighted copies of the targets.
  if (model::has_own_score(recipe.objective.loss) || recipe.joint.has_missing_targets)
    need.bytes_per_row += 3.0 * sizeof(model::Weighted) * static_cast<double>(outputs);
  return need;
}

double stored_bytes(const data::Shard& shard) {
  const auto bytes = [](const auto& values) {
    return static_cast<double>(std::span(values).size_bytes());
  };
  return std::visit(bytes, shard.features) + bytes(shard.classes) + bytes(shard.targets) +
         bytes(shard.sparse.starts) + bytes(shard.sparse.inputs) + bytes(shard.sparse.values) +
         bytes(shard.weights) + bytes(shard.derivatives) + bytes(shard.groups) +
         bytes(shard.times) + bytes(shard.survey.lots);
}

Tiling fit_in_memory(const comm::Communicator& comm, const Footprint& need,
                     const data::Shard& shard, MemoryBudget budget) {
  const auto rows = static_cast<double>(shard.rows);
  const auto limit = static_cast<double>(budget.limit_bytes);
  const double of_rows = need.bytes_per_row * rows +
                         sizeof(double) * static_cast<double>((shard.rows - need.training_rows) *
                                                              shard.schema.outputs());
  const double least = budget.resident_bytes.value_or(static_cast<double>(comm::resident_bytes())) +
                       need.fixed_bytes + of_rows;
  comm.agree([&] {
    if (least <= limit) return;
    const double sharded = stored_bytes(shard) + of_rows;
    const double room = limit - (least - sharded);
    const double per_row = sharded / std::max(rows, 1.0);
    const std::string remedy = room > per_row
                                   ? fmt::format("{:.0f} ranks with that much each would do",
                                                 std::ceil(static_cast<double>(shard.total_rows) /
                                                           std::floor(room / per_row)))
                                   : fmt::format(
                                         "no rank count would do, since each rank needs {:.0f} MiB "
                                         "for the program and the network",
                                         std::ceil((least - sharded) / kMebibyte));
    throw InputError(fmt::format("rank {} needs {:.0f} MiB of memory, but {} is {:.0f} MiB; {}",
                                 comm.rank(), std::ceil(least / kMebibyte),
                                 budget.set_by_user ? "--memory" : "its share of the machine",
                                 std::floor(limit / kMebibyte), remedy));
  });
  // Unless told that the memory is ours, leave half of what is spare to the rest of the machine.
  const double spare = (limit - least) * (budget.set_by_user ? 0.9 : 0.5);
  const double extra_tiles = std::min(spare / std::max(need.bytes_per_kept_tile, 1.0), 1e15);
  return {need.tile_rows, std::min(need.tiles_per_block, 1 + static_cast<Index>(extra_tiles))};
}

}  // namespace bcdnet::solver
