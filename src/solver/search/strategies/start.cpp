#include <fmt/format.h>

#include <numeric>

#include "model/inference/inference.hpp"
#include "solver/search/selection.hpp"
#include "solver/search/strategies/strategies.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {

void keep_start_if_better(Search& search, Result& result) {
  const model::Model* start = search.job.start;
  const Options& options = result.summary.options;
  // Under another loss or a sparse penalty the user wants another model, not a closer one.
  if (start == nullptr || start->loss != result.model.loss ||
      start->quantile != result.model.quantile || has_sparse_penalty(options))
    return;
  const data::Shard& shard = *search.job.train;
  Folds judged{{{}, result.held_out ? result.held_out->rows : result.validation_rows}};
  std::vector<Index>& rows = judged.front().rows;
  const bool is_held_out = count_rows(search.comm, shard, rows) > 0;
  if (!is_held_out) {
    rows.resize(shard.rows);
    std::iota(rows.begin(), rows.end(), 0);
  }
  std::vector<double> before, after;
  search.comm.agree([&] {
    before = model::blend_rows(*start, shard, rows).means;
    after = is_held_out && result.held_out ? result.held_out->outputs
                                           : model::blend_rows(result.model, shard, rows).means;
  });
  // Restraint may rightly raise the loss on rows that train, but not by so much.
  constexpr double kFarWorse = 2;
  const Judge judge(search.comm, shard, judged, options);
  if (is_held_out ? !judge.leads({before}, {after}, 1)
                  : judge.loss({after}) <= kFarWorse * judge.loss({before}))
    return;
  result.model = *start;
  if (is_held_out && result.held_out) result.held_out->outputs = std::move(before);
  search.note(fmt::format(
      "warning: the model of --init-from is better on the {} samples, so it stays as it was",
      is_held_out ? "held-out" : "training"));
}

}  // namespace bcdnet::solver
