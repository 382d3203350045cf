#include "solver/search/strategies/split.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "model/scoring/runs.hpp"
#include "solver/setup/presets/draft.hpp"
#include "solver/setup/splits.hpp"

namespace bcdnet::solver {

namespace {

/// Collective. A lone run is cut in two.
std::array<std::vector<Index>, 2> halves_by_runs(const comm::Communicator& comm,
                                                 const data::Shard& shard,
                                                 const std::vector<model::Increment>& state,
                                                 const std::vector<Index>& rows) {
  if (state.empty()) return halves_of(shard, rows);
  model::RunNumbers numbers = model::number_runs(comm, shard, state, rows);
  if (!numbers.shows_runs()) return halves_of(shard, rows);
  if (numbers.count == 1)
    numbers = model::number_runs(comm, shard, state, rows, (numbers.rows + 1) / 2);
  std::array<std::vector<Index>, 2> halves;
  for (std::size_t i = 0; i < rows.size(); ++i)
    halves.at(numbers.of_rows[i] % 2).push_back(rows[i]);
  return halves;
}

}  // namespace

Split split_rows(const comm::Communicator& comm, const data::Shard& shard, const Options& options,
                 const std::vector<model::Increment>& state) {
  constexpr Index kEnoughToTune = 3000;  // rows
  const Index rows = shard.total_rows;
  const std::optional<double> asked = options.stopping.validation;
  // The rows of a run are much alike, so it takes more of them to tell as much.
  constexpr Index kEnoughSteps = 10'000;
  const Index usual = state.empty() ? std::clamp<Index>(rows / (2 * kEnoughToTune), 10, 50)
                                    : std::clamp<Index>(rows / (2 * kEnoughSteps), 8, 50);
  const auto count = static_cast<int>(asked ? std::max(std::lround(1 / *asked), 2L) : usual);
  const bool is_fixed = has_fixed_validation(shard);
  Split split{
      .is_shared = is_fixed || !state.empty() || rows / count >= 2 * kEnoughToTune || count == 2,
      .held_share = rounded(1.0 / count)};
  split.folds =
      make_folds(comm, shard, count, split.is_shared && !is_fixed ? 1 : count, options.seed);
  if (split.is_shared) {
    const HeldRows all = merged(split.folds);
    const std::array<std::vector<Index>, 2> halves = halves_by_runs(comm, shard, state, all.rows);
    split.folds = {{all.fold, halves[0]}, {all.fold, halves[1]}};
  }
  std::erase_if(split.folds,
                [&](const HeldRows& f) { return count_rows(comm, shard, f.rows) == 0; });
  if (split.folds.size() < 2)
    throw InputError(
        "--budget needs samples or groups to tune on and others to score on, and these are too "
        "few");
  if (!split.is_shared) {
    split.tuning = static_cast<int>(
        std::min((kEnoughToTune * count + rows - 1) / rows, std::ssize(split.folds) / 2));
  }
  return split;
}

}  // namespace bcdnet::solver
