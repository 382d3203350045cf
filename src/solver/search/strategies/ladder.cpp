// --budget. Each rung tunes networks that cost a few times those of the last. The trend over the
// rungs sets the last networks, which take what is left.
#include "solver/search/strategies/ladder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "solver/search/members.hpp"
#include "solver/search/roll_out_judge.hpp"
#include "solver/search/strategies/families.hpp"
#include "solver/search/strategies/last_networks.hpp"
#include "solver/search/strategies/pilots.hpp"
#include "solver/search/strategies/strategies.hpp"
#include "solver/search/strategies/tuner.hpp"
#include "solver/search/verdict.hpp"
#include "solver/setup/defaults.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

constexpr double kShareOfRungs = 0.45;
constexpr double kRungGrowth = 4;
constexpr int kBatchesPerRung = 4;

Trend trend_between(const Scored& below, const Scored& above) {
  const auto power = [](double from, double to) {
    return from > 0 && to > 0 ? std::log(from / to) / std::log(kRungGrowth) : 0;
  };
  return {power(below.loss, above.loss),
          power(training_share_of_loss(*below.trial), training_share_of_loss(*above.trial))};
}

/// That of the default, but short. It must not depend on the budget unless that is tiny, so that a
/// larger one finds its first trials done.
double first_cost(const Family& family, double budget, const Split& split) {
  constexpr double kShort = 1;
  constexpr Index kStepsThatTell = 30;
  constexpr double kFewestTrials = 12;
  const NominalCost cost = family.cost();
  return std::min({cost.of(family.steps()), std::max(kShort, cost.of(kStepsThatTell)),
                   budget / kFewestTrials / split.tuning});
}

std::unique_ptr<Judge> judge_on(const Search& search, const Ground& ground) {
  const Options& options = search.job.options;
  if (ground.runs != nullptr)
    return std::make_unique<RollOutJudge>(search.comm, ground.shard, ground.split.folds, options);
  return std::make_unique<Judge>(search.comm, ground.shard, ground.split.folds, options);
}

class Climb {
 public:
  Climb(Search& search, const Ground& ground, double spent)
      : search_(search),
        ground_(ground),
        given_(search.job.options),
        budget_(*given_.budget),
        split_(ground.split),
        trials_(search, ground.shard, split_.folds, ground.transforms, ground.runs),
        judge_(judge_on(search, ground)),
        tuner_(search, trials_, *judge_, split_.tuning, spent) {}

  Result run(const std::vector<Family>& families) {
    const double cost = first_cost(families.front(), budget_, split_);
    std::vector<Point> points;
    for (const Family& family : families) points.push_back({&family, cost});
    // Noise is what most often keeps a roll-out stable, and a turn or two of it may not show that.
    for (int turns = 2; rolls_out() && turns <= 4; turns += 2)
      points.emplace_back(Point{&families.back(), cost})
          .turns.at(static_cast<std::size_t>(Knob::noise)) = turns;
    tuner_.start_from(points);
    climb();
    Result result = train_last_networks();
    result.ladder = ladder_;
    return result;
  }

 private:
  /// If so, seeds differ too much for two rungs to show a stall, and the model is one network,
  /// which a solver calls fastest.
  bool rolls_out() const { return ground_.runs != nullptr; }

  /// Tries up to so many batches, while the total spent stays below `limit`.
  void tune(int batches, double limit) {
    for (int batch = 0; batch < batches; ++batch) {
      const double affordable = std::floor((limit - tuner_.spent()) / tuner_.cost_of_trial());
      if (affordable < 1 ||
          !tuner_.tune(static_cast<int>(std::min<double>(affordable, Tuner::kBatch))))
        return;
    }
  }

  void climb() {
    const double limit = kShareOfRungs * budget_;
    std::optional<Scored> below;
    while (true) {
      // One trial of the next rung tells more of the trend than the last few of this one.
      const double next = kRungGrowth * tuner_.cost_of_trial();
      const bool goes_on = tuner_.spent() + 2 * next <= limit;
      const bool is_behind = below && tuner_.best().loss >= below->loss;
      tune(is_behind ? kBatchesPerRung / 2 : kBatchesPerRung, goes_on ? limit - next : limit);
      const Scored best = tuner_.best();
      ladder_.rungs.push_back({best.trial->candidate.cost, judge_->error_of(best.loss)});
      if (below) trend_ = trend_between(*below, best);
      has_stalled_ =
          below && !rolls_out() &&
          judge_->error_of(best.loss) > (1 - kSeedsDifferBy) * judge_->error_of(below->loss);
      if (has_stalled_ || !goes_on) break;
      below = best;
      Point grown = best.point;
      grown.cost *= kRungGrowth;
      has_stalled_ = !tuner_.start_from({grown});
      if (has_stalled_) break;
    }
    if (!has_stalled_) return;
    tuner_.return_to(*below);
    tune(std::numeric_limits<int>::max(),
         budget_ - fixed_count().value_or(kMostAveraged) *
                       tuner_.leaders().front().trial->candidate.cost);
  }

  std::optional<int> fixed_count() const {
    return given_.ensemble_is_open && given_.ensemble == 1 && !rolls_out()
               ? std::nullopt
               : std::optional(given_.ensemble);
  }

  Result train_last_networks() {
    const auto folds = static_cast<int>(split_.folds.size());
    double spent = tuner_.spent();
    std::vector<TrialOnFold> members;
    const double left =
        std::max(budget_ - spent, has_stalled_ ? tuner_.best().point.cost : budget_ / 2);
    const LastNetworks last{tuner_, *judge_, split_, fixed_count()};
    for (const Point& point :
         has_stalled_ && !rolls_out() ? last.blended(left) : last.grown(left, trend_)) {
      const auto m = static_cast<int>(members.size());
      Candidate member = candidate_at(point);
      member.options.seed = Key(given_.seed, Purpose::members)[m].below(Index{1} << 62);
      member.departures.cross_fits = !split_.is_shared;
      member.is_member = true;
      spent += member.cost;
      members.push_back({&trials_.add(member), split_.is_shared ? 0 : folds - 1 - m % folds});
    }
    ladder_.verdict =
        verdict_on(ladder_.rungs, *tuner_.best().trial, has_stalled_, 2 * spent / budget_);
    search_.note(fmt::format("the last {}: {}",
                             members.size() == 1
                                 ? "network"
                                 : fmt::format("{} networks, of which the first", members.size()),
                             describe(members.front().trial->candidate)));
    try {
      trials_.run(members, {tuner_.spent() / budget_, 1});
    } catch (const Interrupted&) {
      if (split_.is_shared) search_.best_so_far = model_of(members);
      throw;
    }
    return model_of(members);
  }

  /// The mean of these networks, on the rows that the trials were judged on.
  std::vector<std::vector<double>> on_tuning_folds(std::span<const TrialOnFold> networks) const {
    std::vector<std::vector<double>> outputs(split_.tuning);
    for (int f = 0; f < split_.tuning; ++f)
      outputs[f] = predict_together(trials_, networks, split_.folds[f].rows).outputs;
    return outputs;
  }

  /// The trial, on a fold that can score it. A barely damped network can blow up on other rows, so
  /// further folds are tried while that happens.
  TrialOnFold stand_in(Trial& best) {
    constexpr double kBlownUp = 4;  // times the trial's loss
    if (split_.is_shared) {
      trials_.run({{&best, 0}});
      best.require();
      return {&best, 0};
    }
    const double tuned = judge_->loss(outputs_of(best, split_.tuning));
    TrialOnFold chosen{&best, split_.tuning};
    double least = INFINITY;
    for (int fold = split_.tuning; fold < std::ssize(split_.folds) && least > kBlownUp * tuned;
         ++fold) {
      const TrialOnFold network{&best, fold};
      trials_.run({network});
      if (!best.networks.at(fold).has_model()) continue;
      const auto outputs = on_tuning_folds({&network, 1});
      if (const double loss = judge_->loss(FoldOutputs(outputs.begin(), outputs.end()));
          loss < least) {
        chosen = network;
        least = loss;
      }
    }
    if (!best.networks.at(chosen.fold).has_model()) best.require();
    return chosen;
  }

  /// The best trial stands in for members that have failed, or that clearly do worse than it did.
  Result model_of(std::vector<TrialOnFold> members) {
    std::erase_if(members,
                  [](const TrialOnFold& m) { return !m.trial->networks.at(m.fold).has_model(); });
    Trial* best = tuner_.leaders().front().trial;
    if (split_.is_shared && !members.empty()) {
      const std::vector<double> mean =
          rolls_out() ? ground_.runs->scores_of(search_.comm, mean_of(trials_, members).model,
                                                ground_.transforms)
                      : mean_outputs(members);
      ladder_.last = {members.front().trial->candidate.cost * static_cast<double>(members.size()),
                      judge_->error_of(judge_->loss({mean}))};
      if (judge_->leads(outputs_of(*best, 1), {mean}, rolls_out() ? 0 : 1)) members.clear();
    } else if (!members.empty()) {
      // Having trained on these rows favours the members, so only a real failure loses here.
      const auto mean = on_tuning_folds(members);
      if (judge_->leads(outputs_of(*best, split_.tuning), FoldOutputs(mean.begin(), mean.end()), 1))
        members.clear();
    }
    if (members.empty()) {
      search_.note(fmt::format("trial {} is better than the last networks, so it is the model",
                               best->number));
      members = {stand_in(*best)};
    }
    Result result = mean_of(trials_, members);
    result.has_shown_epochs = false;
    std::map<std::string, int> kinds;
    for (const TrialOnFold& member : members) ++kinds[describe(member.trial->candidate)];
    for (const auto& [kind, count] : kinds)
      result.choices.push_back(fmt::format("{} network{}: {}", count, count > 1 ? "s" : "", kind));
    if (split_.is_shared) {
      result.validation_rows = split_.folds[1].rows;
      return result;
    }
    std::erase_if(members, [&](const TrialOnFold& m) { return m.fold < split_.tuning; });
    result.held_out = cross_predict(trials_, members);
    return result;
  }

  Search& search_;
  const Ground& ground_;
  const Options& given_;
  double budget_;
  const Split& split_;
  Trials trials_;
  std::unique_ptr<Judge> judge_;
  Tuner tuner_;
  Ladder ladder_;
  Trend trend_;
  bool has_stalled_ = false;
};

/// The options that each of its networks starts from.
Options for_one_network(Options given, const Split& split, const Platform& platform) {
  given.ensemble = 1;
  given.stopping.validation = split.held_share;
  given.execution = platform.execution;
  return given;
}

/// The families point at `given`, which this fills in.
std::vector<Family> emulator_families(const Search& search, const Ground& ground, Options& given) {
  const data::Shard& shard = ground.shard;
  given = for_one_network(search.job.options, ground.split, search.platform);
  given.preset = Preset::emulator;
  given.logarithms = {};
  const auto rows =
      static_cast<Index>((1 - ground.split.held_share) * static_cast<double>(shard.total_rows));
  std::vector<Family> families{
      {&given, with_defaults(given, shard.schema, shard.total_rows), &shard.schema, rows, {}}};
  if (const std::optional<Options> smooth = smooth_options(given, shard, Scale::per_feature))
    families.emplace_back(families.front()).options = *smooth;
  return families;
}

}  // namespace

Result climb_ladder(Search& search) {
  const data::Shard& shard = *search.job.train;
  Options asked = search.job.options;
  asked.execution = search.platform.execution;
  const Split split = split_rows(search.comm, shard, asked);
  const Options given = for_one_network(asked, split, search.platform);
  const std::optional<Fold> fold = split.folds.front().fold;
  {
    const Setup usual = search.set_up(given, fold);
    Start start = start_of(usual);
    start.options = asked;
    if (search.job.preset_is_open) start.options.preset.reset();
    search.announce(start, warnings_of(usual));
    asked = start.options;
  }
  const Setup usual = settle_by_pilots(search, given, fold);
  std::vector<Family> families{{&given, usual.options, &shard.schema, usual.problem.set.total,
                                usual.problem.recipe.input.graded}};
  const std::optional<Options> smooth = smooth_options(given, shard, *usual.options.network.scale);
  if (smooth && (search.job.preset_is_open || given.preset == Preset::emulator))
    families.emplace_back(families.front()).options = *smooth;
  if (const std::optional<Options> deep = deep_options(given, usual))
    families.emplace_back(families.front()).options = *deep;

  Family pilot = families.front();
  const Candidate short_run = pilot_of(pilot.options, pilot.steps());
  pilot.options = short_run.options;
  const double spent =
      static_cast<double>(usual.pilots.size()) * pilot.cost().of(short_run.departures.epoch_steps);
  return search.conclude(Climb(search, {shard, {}, split}, spent).run(families), asked);
}

Result climb_with_emulators(Search& search, const Ground& ground, double spent) {
  Options given;
  return Climb(search, ground, spent).run(emulator_families(search, ground, given));
}

Rung try_first_emulator(Search& search, const Ground& ground, double spent) {
  const double budget = *search.job.options.budget;
  Options given;
  const std::vector<Family> families = emulator_families(search, ground, given);
  Trials trials(search, ground.shard, ground.split.folds, ground.transforms, ground.runs);
  Trial& trial = trials.add(
      candidate_at({&families.front(), first_cost(families.front(), budget, ground.split)}));
  const double cost = trial.candidate.cost;
  trials.run(std::array{&trial}, 1, {spent / budget, (spent + cost) / budget});
  if (trial.failure() != nullptr) return {cost, INFINITY};
  const std::unique_ptr<Judge> judge = judge_on(search, ground);
  return {cost, judge->error_of(judge->loss(outputs_of(trial, 1)))};
}

}  // namespace bcdnet::solver
