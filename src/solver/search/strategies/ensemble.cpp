#include <algorithm>

#include "solver/search/members.hpp"
#include "solver/search/strategies/pilots.hpp"
#include "solver/search/strategies/strategies.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {

Result train_ensemble(Search& search) {
  const data::Shard& shard = *search.job.train;
  const int count = search.job.options.ensemble;
  const std::uint64_t seed = search.job.options.seed;
  // One set of pilots serves all members, so that config.ini can record their outcome.
  const Setup setup = settle_by_pilots(search, search.job.options, Fold{0, count, seed});
  search.announce(start_of(setup), warnings_of(setup));

  Trials trials(search, shard, make_folds(search.comm, shard, count, count, seed));
  Trial& trial = trials.add(Candidate{setup.options});
  trial.candidate.departures.cross_fits = true;
  trial.candidate.seeds = {seed};
  trial.candidate.is_member = true;
  std::vector<TrialOnFold> members{{&trial, 0}};
  for (int m = 1; m < count; ++m) {
    trial.candidate.seeds.push_back(Key(seed, Purpose::members)[m].below(Index{1} << 62));
    members.push_back({&trial, m});
  }
  try {
    trials.run(members, {0, 1});
  } catch (const Interrupted&) {
    if (std::ranges::any_of(trial.networks, [](auto& one) { return one.second.has_model(); }))
      search.best_so_far = mean_of(trials, members);
    throw;
  }
  trial.require();

  Result result = mean_of(trials, members);
  if (has_fixed_validation(shard)) result.validation_rows = setup.problem.set.validation_rows;
  result.held_out = has_fixed_validation(shard)
                        ? predict_together(trials, members, result.validation_rows)
                        : cross_predict(trials, members);
  return search.conclude(std::move(result), setup.options);
}

}  // namespace bcdnet::solver
