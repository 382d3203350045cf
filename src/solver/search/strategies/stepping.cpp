// --advance: a ladder that chooses by roll-outs, after scouts have chosen the state's power.
#include <fmt/format.h>

#include "solver/search/roll_out_judge.hpp"
#include "solver/search/strategies/ladder.hpp"
#include "solver/search/strategies/strategies.hpp"
#include "solver/transforms/constraints.hpp"
#include "solver/transforms/logarithms.hpp"
#include "solver/transforms/transformed_shard.hpp"
#include "solver/trust/trust.hpp"

namespace bcdnet::solver {
namespace {

class PowerScouts {
 public:
  PowerScouts(Search& search, const Split& split, const TuningRuns* runs)
      : search_(search),
        shard_(*search.job.train),
        split_(split),
        runs_(runs),
        logarithms_(choose_logarithms(search.comm, shard_, search.job.options.logarithms)) {}

  /// Goes from the usual power to ever higher or ever lower ones, while that lowers the error.
  model::Transforms choose() {
    model::Transforms usual = with_power(kUsualPower);
    // One step's error is in the transform's own units, so it cannot compare two of them.
    if (runs_ == nullptr || usual == with_power(1)) return usual;
    double best = kUsualPower;
    double least = error_with(best);
    for (const double factor : {0.5, 2.0}) {
      for (double power = best * factor; power <= 1 && power >= model::Logarithm::kLeastPower;
           power *= factor) {
        const double error = error_with(power);
        if (!(error < least)) break;
        best = power;
        least = error;
      }
      if (best != kUsualPower) break;
    }
    return best == kUsualPower ? usual : with_power(best);
  }

  double spent() const { return spent_; }

 private:
  model::Transforms with_power(double power) const {
    model::Transforms transforms = with_logarithms(
        choose_constraints(search_.comm, shard_, search_.job.options, power), logarithms_);
    transforms.laws = search_.job.constraints.laws;
    transforms.spreads = search_.job.constraints.spreads;
    return transforms;
  }

  double error_with(double power) {
    const model::Transforms transforms = with_power(power);
    const TransformedShard transformed(search_.comm, shard_, transforms);
    const Rung tried =
        try_first_emulator(search_, {transformed.get(), transforms, split_, runs_}, spent_);
    spent_ += tried.cost;
    search_.note(fmt::format("the positive state to the power {}: error {:.4g}",
                             power == 1 ? "1" : fmt::format("1/{}", 1 / power), tried.error));
    return tried.error;
  }

  Search& search_;
  const data::Shard& shard_;
  const Split& split_;
  const TuningRuns* runs_;
  model::Transforms logarithms_;
  double spent_ = 0;
};

}  // namespace

bool searches_by_roll_outs(const Job& job) {
  const Options& options = job.options;
  return !options.constraints.advance.empty() && options.method == Method::anchored &&
         !job.train->has_derivatives && job.start == nullptr &&
         (options.budget || options.preset == Preset::simulation ||
          (!options.preset && !options.stopping.epochs && options.stopping.validation != 0.0));
}

double usual_stepping_budget(const data::Shard& shard) {
  constexpr double kPerValue = 1e-4;  // seconds for each number that is to be learnt
  const auto values = static_cast<double>(shard.total_rows * shard.schema.outputs());
  return std::round(std::clamp(kPerValue * values, 20.0, 120.0));
}

Result train_stepper(Search& search) {
  constexpr Index kStepsToTuneOn = 20'000;
  const data::Shard& shard = *search.job.train;
  const std::vector<model::Increment>& state = search.job.constraints.state;
  Options options = search.job.options;
  options.execution = search.platform.execution;
  const Split split = split_rows(search.comm, shard, options, state);
  const TuningRuns tuning{
      model::deal_runs(search.comm, shard, state, split.folds.front().rows, kStepsToTuneOn),
      training_ranges(search.comm, shard)};
  const TuningRuns* runs =
      search.comm.allreduce<Index>(std::ssize(tuning.runs)) > 0 ? &tuning : nullptr;
  PowerScouts scouts(search, split, runs);
  const Index held = count_rows(search.comm, shard, merged(split.folds).rows);
  search.announce({options, shard.total_rows - held, held});
  if (runs != nullptr)
    search.note(
        "errors are those of held-out runs that the model takes step by step, over the "
        "state's range");

  const model::Transforms transforms = scouts.choose();
  const TransformedShard transformed(search.comm, shard, transforms);
  Result result =
      climb_with_emulators(search, {transformed.get(), transforms, split, runs}, scouts.spent());
  return search.conclude(std::move(result), options);
}

}  // namespace bcdnet::solver
