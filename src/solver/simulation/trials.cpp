#include "solver/simulation/trials.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "model/inference/inference.hpp"
#include "solver/setup/presets/draft.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver::simulation {

Folds make_folds(const comm::Communicator& comm, const data::Shard& shard, const Options& options) {
  constexpr int kUsualFolds = 4;
  constexpr Index kEnoughToChoose = 500;  // held-out samples
  constexpr Index kLargestFold = 2500;
  const Index samples = shard.total_rows;
  Folds folds{};
  folds.seed = options.seed;
  folds.count = options.ensemble > 1
                    ? options.ensemble
                    : static_cast<int>(std::clamp<Index>(samples / kLargestFold, kUsualFolds, 100));
  if (samples < 2 * Index{folds.count}) {
    throw InputError(
        fmt::format("--preset simulation needs {} samples for its {} folds, but has {}",
                    2 * folds.count, folds.count, samples));
  }
  folds.first = 2 * samples / folds.count >= kEnoughToChoose ? 2 : folds.count;
  folds.all = options.ensemble > 1 || folds.count == kUsualFolds ? folds.count : folds.first;
  folds.rows.resize(folds.all);
  const std::vector<int> of_rows = folds_of_rows(comm, shard, folds.count, folds.seed);
  for (Index row = 0; row < shard.rows; ++row) {
    if (of_rows[row] < folds.all) folds.rows[of_rows[row]].push_back(row);
  }
  return folds;
}

Trials::Trials(const comm::Communicator& comm, Crew& crew, const Campaign& campaign,
               const Folds& folds, const data::Shard& shard, std::vector<model::Logarithm> undone)
    : comm_(comm),
      crew_(crew),
      campaign_(campaign),
      folds_(folds),
      shard_(shard),
      undone_(std::move(undone)) {
  measure_targets();
}

void Trials::measure_targets() {
  const Index targets = shard_.schema.outputs();
  const auto mean_of = [&](auto term) {
    std::vector<double> sums(2 * targets);  // and then the counts
    std::vector<double> y(targets);
    for (Index row = 0; row < shard_.rows; ++row) {
      std::copy_n(shard_.targets.begin() + row * targets, targets, y.begin());
      for (const model::Logarithm& log : undone_) y[log.index] = log.inverse(y[log.index]);
      for (Index k = 0; k < targets; ++k) {
        if (std::isnan(y[k])) continue;
        sums[k] += term(y[k], k);
        ++sums[targets + k];
      }
    }
    comm_.allreduce(std::span(sums));
    for (Index k = 0; k < targets; ++k) sums[k] /= sums[targets + k];
    sums.resize(targets);
    return sums;
  };
  const std::vector<double> means = mean_of([](double y, Index /*k*/) { return y; });
  units_ = mean_of([&](double y, Index k) { return (y - means[k]) * (y - means[k]); });
  for (Index k = 0; k < targets; ++k) {
    units_[k] = std::sqrt(units_[k]);
    if (data::is_rounding_error(units_[k], std::abs(means[k]))) units_[k] = INFINITY;
  }
  for (const Index k : shard_.survey.noise_targets) units_[k] = INFINITY;
}

int Trials::add(Candidate candidate) {
  trials_.push_back({std::move(candidate)});
  return size() - 1;
}

Assignment Trials::assignment(const Candidate& candidate, int trial, int fold) const {
  Assignment work{{}, cost_of(candidate, campaign_)};
  work.job.options = options_of(candidate, campaign_);
  work.job.options.seed = Key(folds_.seed, Purpose::members)[trial][fold].below(Index{1} << 62);
  work.job.trial = candidate.joint;
  return work;
}

std::vector<TrainedNetwork> Trials::train(const std::vector<Assignment>& assignments, Stage stage) {
  if (assignments.empty()) return {};
  std::vector<TrainedNetwork> networks;
  for (auto& network : crew_.train(shard_, assignments, stage)) {
    if (network) networks.push_back(std::move(*network));
  }
  if (!crew_.was_interrupted()) return networks;
  const bool has_finished_one = !trials_.front().networks.empty();
  throw Interrupted{has_finished_one ? trials_.front().networks.front() : networks.front()};
}

void Trials::run(std::span<const int> which, int folds, Stage stage) {
  // A trial that continues another needs that one's networks first.
  std::vector<int> earlier;
  for (const int t : which) {
    const int source = trials_[t].candidate.continues;
    if (source >= 0 && std::ssize(trials_[source].networks) < folds) earlier.push_back(source);
  }
  if (!earlier.empty()) {
    for (const int t : which) {
      if (trials_[t].candidate.continues < 0) earlier.push_back(t);
    }
    std::ranges::sort(earlier);
    earlier.erase(std::unique(earlier.begin(), earlier.end()), earlier.end());
    run(earlier, folds, {stage.from, std::midpoint(stage.from, stage.to)});
    stage.from = std::midpoint(stage.from, stage.to);
  }

  std::vector<Assignment> assignments;
  for (const int t : which) {
    const Candidate& candidate = trials_[t].candidate;
    for (auto f = static_cast<int>(trials_[t].networks.size()); f < folds; ++f) {
      Job& job = assignments.emplace_back(assignment(candidate, t, f)).job;
      job.fold = Fold{f, folds_.count, folds_.seed};
      if (candidate.continues >= 0) job.start = &trials_[candidate.continues].networks[f].model;
    }
  }
  std::vector<TrainedNetwork> networks = train(assignments, stage);
  auto next = networks.begin();
  comm_.agree([&] {
    for (const int t : which) {
      for (auto f = static_cast<int>(trials_[t].networks.size()); f < folds; ++f) {
        trials_[t].errors.push_back(errors_of(next->model, f));
        trials_[t].networks.push_back(std::move(*next++));
      }
    }
  });
}

void Trials::fit_all_samples(std::span<const int> which, Stage stage) {
  std::vector<Assignment> assignments;
  for (const int t : which) {
    const Trial& trial = trials_[t];
    const Candidate last = last_fit(trial.candidate, held_error(trial));
    for (int f = 0; f < std::ssize(trial.networks); ++f)
      assignments.emplace_back(assignment(last, t, f)).job.start = &trial.networks[f].model;
  }
  std::vector<TrainedNetwork> fitted = train(assignments, stage);
  auto next = fitted.begin();
  for (const int t : which) {
    for (TrainedNetwork& network : trials_[t].networks) network.model = std::move(next++->model);
  }
}

/// The mean square, over the targets that it is for. Rounded, so as not to depend on the ranks.
double Trials::held_error(const Trial& trial) const {
  const bool one = trial.candidate.is_for_one_target();
  const Index targets = shard_.schema.outputs();
  std::array<double, 2> sums{};
  for (std::size_t f = 0; f < trial.errors.size(); ++f) {
    for (Index v = 0; v < std::ssize(trial.errors[f]); ++v) {
      if (one && v % targets != trial.candidate.joint.only_target) continue;
      if (std::isnan(shard_.targets[folds_.rows[f][v / targets] * targets + v % targets])) continue;
      sums[0] += std::pow(trial.errors[f][v], 2);
      sums[1] += shard_.weight(folds_.rows[f][v / targets]);
    }
  }
  comm_.allreduce(std::span<double>(sums));
  return sums[1] > 0 ? rounded(sums[0] / sums[1]) : 0;
}

FoldErrors Trials::errors_of(const model::Model& network, int fold) const {
  constexpr double kHopeless = 1e6;
  const std::vector<Index>& rows = folds_.rows[fold];
  const Index targets = shard_.schema.outputs();
  std::vector<double> outputs = model::outputs_of_rows(network, shard_, rows);
  std::vector<double> y(targets);
  FoldErrors errors;
  for (Index i = 0; i < std::ssize(rows); ++i) {
    double* const z = outputs.data() + i * targets;
    std::copy_n(shard_.targets.begin() + rows[i] * targets, targets, y.begin());
    for (const model::Logarithm& log : undone_) {
      y[log.index] = log.inverse(y[log.index]);
      z[log.index] = log.inverse(z[log.index]);
    }
    for (Index k = 0; k < targets; ++k) {
      const double error = std::isnan(y[k]) ? 0 : (z[k] - y[k]) / units_[k];
      errors.push_back(static_cast<float>(std::sqrt(shard_.weight(rows[i])) *
                                          (std::abs(error) < kHopeless ? error : kHopeless)));
    }
  }
  return errors;
}

Blender Trials::blender(std::span<const int> which) const {
  std::vector<std::span<const FoldErrors>> errors;
  for (const int t : which) errors.emplace_back(trials_[t].errors);
  const Index targets = shard_.schema.outputs();
  return {comm_, errors, targets, targets > kMostTargetsAlone};
}

}  // namespace bcdnet::solver::simulation
