// docs/judging.md describes what is done about a small table.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "comm/node.hpp"
#include "model/inference/inference.hpp"
#include "solver/linear/linear_path.hpp"
#include "solver/search/members.hpp"
#include "solver/search/selection.hpp"
#include "solver/search/strategies/pilots.hpp"
#include "solver/search/strategies/strategies.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/presets/presets.hpp"
#include "support/indices.hpp"

namespace bcdnet::solver {
namespace {

bool calls_for_contest(const Job& job) {
  constexpr Index kAmpleRowsPerInput = 10;
  constexpr Index kMostWork = Index{1} << 24;  // the root does it alone
  const data::Shard& shard = *job.train;
  const Index rows = shard.total_rows - shard.given_validation;
  return job.start == nullptr && leaves_model_open(job.options, shard.schema) &&
         rows < std::max(kFewRows, kAmpleRowsPerInput * shard.schema.width) &&
         shard.total_rows * shard.schema.width <= kMostWork / shard.schema.outputs();
}

/// Collective. The rows of a group err together, so a tenth of a few groups says little, however
/// many rows they have.
bool has_few_groups(const comm::Communicator& comm, const Job& job) {
  constexpr Index kMostRows = 20'000;  // five more networks take a few seconds each
  const data::Shard& shard = *job.train;
  if (!shard.grouped || shard.ordered || shard.total_rows > kMostRows ||
      job.options.preset != Preset::table || job.options.method != Method::anchored)
    return false;
  std::vector<std::int64_t> groups(shard.total_rows);
  std::ranges::copy(shard.groups, groups.begin() + shard.first_row);
  comm.allreduce(std::span(groups));
  return std::ssize(std::set(groups.begin(), groups.end())) < kFewRows;
}

/// All folds of few groups, and else as many as hold enough rows, of those that leave some to
/// train on.
Folds small_folds(const comm::Communicator& comm, const Job& job, bool takes_all) {
  constexpr int kFolds = 5;
  constexpr Index kEnoughToJudge = 500;
  const data::Shard& shard = *job.train;
  Folds all = make_folds(comm, shard, kFolds, kFolds, job.options.seed);
  if (has_fixed_validation(shard)) all = {merged(all)};
  std::vector<Index> every_row = indices_below(shard.rows);
  const Index total = count_rows(comm, shard, every_row);
  Folds folds;
  Index held = 0;
  for (HeldRows& fold : all) {
    const Index size = count_rows(comm, shard, fold.rows);
    if (size == 0 || size == total || (!takes_all && held >= kEnoughToJudge)) continue;
    folds.push_back(std::move(fold));
    held += size;
  }
  return folds;
}

Options linear_options(const Job& job) {
  Options options = job.options;
  options.network.hidden.clear();
  options.network.scale = Scale::per_feature;
  options.stopping.epochs = 1;
  options.stopping.validation = 0;
  return options;
}

/// The default network against ridge and lasso at each of their penalties.
class Contest {
 public:
  struct Entrant {
    Departures departures{};  // that train it; none for the network
    std::vector<std::vector<double>> outputs{};

    FoldOutputs view() const { return {outputs.begin(), outputs.end()}; }
  };

  Contest(const Job& job, Trials& trials, const Trial& network)
      : trials_(trials), judge_(trials.comm(), trials.shard(), trials.folds(), job.options) {
    for (const auto& [fold, tried] : network.networks) network_.outputs.push_back(tried.outputs);
    for (const Shrinkage shrinkage : {Shrinkage::lasso, Shrinkage::ridge}) enter(job, shrinkage);
  }

  /// On so few rows the network often leads by luck, so it must lead by a standard error.
  const Entrant& winner(int unseen = Judge::kNone) const {
    const Entrant* best = nullptr;
    double least = INFINITY;
    for (const Entrant& entrant : linear_) {
      const double loss = judge_.loss(entrant.view(), unseen);
      if (loss < least) best = &entrant;
      least = std::min(least, loss);
    }
    return best == nullptr || judge_.leads(network_.view(), best->view(), 1, unseen) ? network_
                                                                                     : *best;
  }

  double against_network(const Entrant& entrant) const {
    return judge_.loss(entrant.view()) / judge_.loss(network_.view());
  }

  /// Each fold's are those of the winner on the others, so that the choice does not flatter them.
  HeldOut held_out() const {
    const Folds& folds = trials_.folds();
    HeldOut all;
    for (int f = 0; f < std::ssize(folds); ++f)
      all.add(folds[f].rows, winner(folds.size() > 1 ? f : Judge::kNone).outputs[f]);
    return all;
  }

 private:
  /// The first fold ends the path once it is clearly past its best.
  void enter(const Job& job, Shrinkage shrinkage) {
    const Folds& folds = trials_.folds();
    Candidate path{linear_options(job), {.shrinkage = shrinkage}};
    Trial& scout = trials_.add(path);
    trials_.run({{&scout, 0}});
    if (scout.failure() != nullptr) return;
    path.departures.epoch_steps = std::ssize(scout.networks[0].snapshots);
    Trial& rest = trials_.add(path);
    rest.networks = std::move(scout.networks);
    trials_.run(std::array{&rest}, static_cast<int>(folds.size()));
    if (rest.failure() != nullptr) return;
    trials_.comm().agree([&] {
      for (Index step = 0; step < path.departures.epoch_steps; ++step) {
        Entrant& entrant = linear_.emplace_back();
        entrant.departures = {.epoch_steps = step + 1, .shrinkage = shrinkage};
        for (const auto& [f, tried] : rest.networks) {
          entrant.outputs.push_back(
              model::outputs_of_rows(tried.snapshots[step].model, trials_.shard(), folds[f].rows));
        }
      }
    });
    rest.networks.clear();
  }

  Trials& trials_;
  Judge judge_;
  Entrant network_;
  std::vector<Entrant> linear_;
};

Result train_linear(Search& search, const Trials& trials, const Contest& contest,
                    const Contest::Entrant& winner) {
  const bool holds_out = has_fixed_validation(trials.shard());
  const Setup setup =
      search.set_up(linear_options(search.job),
                    holds_out ? trials.folds().front().fold : std::nullopt, winner.departures);
  Start start = start_of(setup);
  start.cross_validates = start.is_linear = true;
  search.announce(start);
  Result result = search.last_run(setup);
  if (result.summary.stop_reason == StopReason::interrupted) return result;
  result.summary.stop_reason = StopReason::converged;
  if (!holds_out) result.held_out = contest.held_out();
  const double ratio = contest.against_network(winner);
  search.note(fmt::format(
      "a {} with penalty {:.2g} has {:.2g} times the network's held-out loss{}, so the model is "
      "linear; --hidden asks for a network",
      winner.departures.shrinkage == Shrinkage::lasso ? "lasso" : "ridge",
      result.snapshots.back().value, ratio, ratio > 1 ? ", which is within chance" : ""));
  if (search.job.options.budget)
    search.note("the budget is not spent, because a linear model needs none");
  return result;
}

}  // namespace

bool is_small_table(const comm::Communicator& comm, const Job& job) {
  return is_cross_validated(job.options, *job.train) || calls_for_contest(job) ||
         has_few_groups(comm, job);
}

Result train_small_table(Search& search) {
  const Job& job = search.job;
  const bool few_groups = has_few_groups(search.comm, job);
  const bool scores = few_groups || is_cross_validated(job.options, *job.train);
  Trials trials(search, *job.train, small_folds(search.comm, job, few_groups));
  const auto folds = static_cast<int>(trials.folds().size());
  if (folds == 0) return job.options.budget ? climb_ladder(search) : train_alone(search);
  const Departures on_folds{.cross_fits = scores, .kept_networks = folds + 1};

  Trial* network = nullptr;
  if (calls_for_contest(job)) {
    Options options = job.options;
    options.anchored.ramps = 0;  // spares each fold its pilots
    network = &trials.add({search.set_up(options, {}, on_folds).options, on_folds});
    search.platform.resident_bytes = static_cast<double>(comm::resident_bytes());
    trials.run(std::array{network}, folds);
    const Contest contest(job, trials, network->require());
    if (const Contest::Entrant& winner = contest.winner(); winner.departures.shrinkage)
      return train_linear(search, trials, contest, winner);
  }

  if (job.options.budget) return climb_ladder(search);
  const Setup setup = settle_by_pilots(search, job.options);
  Start start = start_of(setup);
  start.cross_validates = scores;
  search.announce(start, warnings_of(setup));
  Result result = search.last_run(setup, scores);
  if (!scores || result.summary.stop_reason == StopReason::interrupted) return result;
  search.best_so_far = result;

  const Candidate settled{setup.options, on_folds};
  if (network == nullptr || content_of(network->candidate, 0) != content_of(settled, 0))
    network = &trials.add(settled);
  std::vector<TrialOnFold> on_each;
  for (int f = 0; f < folds; ++f) on_each.push_back({network, f});
  trials.run(on_each);
  if (const TriedNetwork* failed = network->failure()) {
    search.note("warning: there is no cross-validated score, because on a fold " + failed->failure);
  } else {
    result.held_out = cross_predict(trials, on_each);
    result.validation_rows.clear();  // they only chose the epoch
  }
  return search.conclude(std::move(result), setup.options);
}

}  // namespace bcdnet::solver
