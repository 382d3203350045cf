#include "solver/search/strategies/split.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "solver/setup/presets/draft.hpp"
#include "solver/setup/splits.hpp"

namespace bcdnet::solver {

Split split_rows(const comm::Communicator& comm, const data::Shard& shard, const Options& options) {
  constexpr Index kEnoughToTune = 3000;  // rows
  const Index rows = shard.total_rows;
  const std::optional<double> asked = options.stopping.validation;
  const auto count =
      static_cast<int>(asked ? std::max(std::lround(1 / *asked), 2L)
                             : std::clamp<Index>(rows / (2 * kEnoughToTune), 10, 50));
  const bool is_fixed = has_fixed_validation(shard);
  Split split{.is_shared = is_fixed || rows / count >= 2 * kEnoughToTune || count == 2,
              .held_share = rounded(1.0 / count)};
  split.folds =
      make_folds(comm, shard, count, split.is_shared && !is_fixed ? 1 : count, options.seed);
  if (split.is_shared) {
    const HeldRows all = merged(split.folds);
    const std::array<std::vector<Index>, 2> halves = halves_of(shard, all.rows);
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
