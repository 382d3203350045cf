#include <fmt/format.h>

#include "model/inference/inference.hpp"
#include "solver/search/selection.hpp"
#include "solver/search/strategies/strategies.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {

void keep_start_if_better(Search& search, const data::Shard& users,
                          const model::Transforms& transforms, Result& result) {
  const model::Model* start = search.job.start;
  const Options& options = result.summary.options;
  // Under another loss or a sparse penalty the user wants another model, not a closer one.
  if (start == nullptr || start->loss != result.model.loss ||
      start->quantile != result.model.quantile || has_sparse_penalty(options))
    return;
  const data::Shard& shard = *search.job.train;
  model::RowDecoder decoder(transforms, users);
  const auto outputs_of = [&](const model::Model& model, const std::vector<Index>& rows) {
    std::vector<double> outputs;
    search.comm.agree([&] { outputs = model::blend_rows(model, shard, rows).means; });
    return outputs;
  };

  const Folds held{{{}, result.held_out ? result.held_out->rows : result.validation_rows}};
  std::vector<double> before = outputs_of(*start, held[0].rows);
  const std::vector<double> after =
      result.held_out ? result.held_out->outputs : outputs_of(result.model, held[0].rows);
  const bool leads = count_rows(search.comm, shard, held[0].rows) > 0 &&
                     Judge(search.comm, users, held, options)
                         .leads({decoder.decoded(held[0].rows, before)},
                                {decoder.decoded(held[0].rows, after)}, 1);
  // The held-out rows may be few, or all from one corner. Restraint may rightly raise the loss on
  // the others, but not by so much.
  constexpr double kFarWorse = 2;
  constexpr Index kEnoughRows = 20'000;
  Folds some(1);
  const Index stride = shard.total_rows / kEnoughRows + 1;
  for (Index row = (stride - shard.first_row % stride) % stride; row < shard.rows; row += stride)
    some[0].rows.push_back(row);
  const Judge judge(search.comm, users, some, options);
  const auto loss_of = [&](const model::Model& model) {
    return judge.loss({decoder.decoded(some[0].rows, outputs_of(model, some[0].rows))});
  };
  if (!leads) {
    const double at_start = loss_of(*start);
    if (loss_of(result.model) <= kFarWorse * at_start) return;
  }
  result.model = *start;
  if (result.held_out) result.held_out->outputs = std::move(before);
  search.note(fmt::format(
      "warning: the model of --init-from is better on the {} samples, so it stays as it was",
      leads ? "held-out" : "training"));
}

}  // namespace bcdnet::solver
