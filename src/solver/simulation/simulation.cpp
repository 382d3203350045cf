#include "solver/simulation/simulation.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "linalg/runtime.hpp"
#include "model/inference/inference.hpp"
#include "solver/setup/logarithms.hpp"
#include "solver/simulation/search.hpp"
#include "solver/training_loop.hpp"

namespace bcdnet::solver {
namespace simulation {
namespace {

Index training_samples(const data::Shard& shard, const Folds& folds) {
  return shard.total_rows - shard.total_rows / folds.count;
}

double mean_share(const Shares& shares, std::size_t finalist) {
  double sum = 0;
  for (const std::vector<double>& of_target : shares) sum += of_target[finalist];
  return sum / static_cast<double>(shares.size());
}

/// The finalists' networks of one fold, as one model.
model::Model fold_model(const Trials& trials, const std::vector<int>& finalists,
                        const Shares& shares, int fold) {
  std::vector<model::Model> members;
  for (std::size_t i = 0; i < finalists.size(); ++i) {
    if (mean_share(shares, i) == 0) continue;
    model::Model& member = members.emplace_back(trials[finalists[i]].networks[fold].model);
    for (const std::vector<double>& of_target : shares) member.shares.push_back(of_target[i]);
  }
  model::Model whole = members.front();
  whole.other_members.assign(members.begin() + 1, members.end());
  return whole;
}

class Simulation {
 public:
  Simulation(const comm::Communicator& comm, const Job& job, const Platform& platform)
      : comm_(comm),
        job_(job),
        platform_(platform),
        shard_(*job.train),
        meter_(comm, ledger_),
        options_(job.options),
        folds_(make_folds(comm, shard_, options_)),
        campaign_{options_, shard_.schema, training_samples(shard_, folds_),
                  shard_.has_derivatives} {
    options_.execution = platform.execution;
    for (ColumnChoice* choice : {&options_.logarithms.inputs, &options_.logarithms.targets}) {
      if (!*choice) choice->emplace(1, "auto");
    }
  }

  Result run() {
    choose_logarithms(comm_, shard_, options_.logarithms);  // refuses bad names before any output
    announce();
    Crew crew(comm_, job_, platform_, meter_);
    const Search search{comm_, crew, campaign_, folds_, [this](const std::string& line) {
                          tell([&](const Observer& to) { to.on_note ? to.on_note(line) : void(); });
                        }};
    model::Logarithms logarithms;
    Result result;
    try {
      settle_logarithms(search, shard_, logarithms);
      const LoggedShard logged(comm_, shard_, logarithms);
      result = blend(search, logged.get());
      options_.logarithms = options_naming(logarithms, shard_.schema);
    } catch (Interrupted& interruption) {
      result.model = std::move(interruption.network.model);
      result.summary = std::move(interruption.network.summary);
    }
    result.model.logarithms = logarithms;
    summarise(crew, result);
    return result;
  }

 private:
  template <class Call>
  void tell(Call call) const {
    comm_.agree([&] { call(job_.observer); });
  }

  void announce() const {
    tell([&](const Observer& observer) {
      if (observer.on_start) {
        observer.on_start({options_,
                           linalg::Runtime::kernel(),
                           campaign_.samples,
                           shard_.total_rows - campaign_.samples,
                           {}});
      }
      for (const std::string& warning : platform_.warnings) {
        if (observer.on_warning) observer.on_warning(warning);
      }
      if (job_.checkpointing && job_.checkpointing->resume && observer.on_resume)
        observer.on_resume({});
    });
  }

  Result blend(const Search& search, const data::Shard& shard) {
    Trials trials(comm_, search.crew, campaign_, folds_, shard);
    const std::vector<int> finalists = find_finalists(search, trials);
    const Blender blender = trials.blender(finalists);
    const Shares shares = blender.shares();
    Result result;
    result.held_out = held_out(trials, finalists, blender, shard);

    std::vector<int> chosen;
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < finalists.size(); ++i) {
      if (mean_share(shares, i) == 0) continue;
      chosen.push_back(finalists[i]);
      places.push_back(i);
    }
    // With many folds, a network has already seen nearly all of the samples.
    constexpr int kManyFolds = 8;
    if (folds_.count < kManyFolds) trials.fit_all_samples(chosen, {kShareOfFinalists, 1});

    std::vector<model::Model> members;
    for (std::size_t i = 0; i < chosen.size(); ++i) {
      const Trial& trial = trials[chosen[i]];
      for (const TrainedNetwork& network : trial.networks) {
        model::Model& member = members.emplace_back(network.model);
        for (const std::vector<double>& of_target : shares) {
          const double share = of_target[places[i]] / folds_.all;
          member.shares.push_back(member.double_precision ? share : static_cast<float>(share));
        }
      }
      result.choices.push_back(fmt::format("{:.0f}% for {} networks of candidate {}: {}",
                                           100 * mean_share(shares, places[i]), folds_.all,
                                           chosen[i] + 1, describe(trial.candidate, campaign_)));
    }
    result.model = members.front();
    result.model.other_members.assign(members.begin() + 1, members.end());
    result.summary = trials[chosen.front()].networks.front().summary;
    return result;
  }

  /// Each fold is predicted with shares that were chosen without it.
  HeldOut held_out(const Trials& trials, const std::vector<int>& finalists, const Blender& blender,
                   const data::Shard& shard) const {
    const std::size_t targets = shard.schema.outputs();
    HeldOut all;
    comm_.agree([&] {
      for (int f = 0; f < folds_.all; ++f) {
        const Shares shares = blender.shares(f);
        std::vector<double> mean(folds_.rows[f].size() * targets);
        for (std::size_t i = 0; i < finalists.size(); ++i) {
          const std::vector<double> outputs =
              model::outputs_of_rows(trials[finalists[i]].networks[f].model, shard, folds_.rows[f]);
          for (std::size_t v = 0; v < mean.size(); ++v) {
            if (const double share = shares[v % targets][i]; share > 0)
              mean[v] += share * outputs[v];
          }
        }
        all.add(folds_.rows[f], mean);
        if (shard.has_derivatives)
          all.derivatives.add(fold_model(trials, finalists, shares, f), shard, folds_.rows[f]);
      }
    });
    return all;
  }

  /// The history is that of the first member, on its fold.
  void summarise(const Crew& crew, Result& result) const {
    Summary& summary = result.summary;
    summary.options = options_;
    summary.zero_weight_share = zero_weight_share(result.model);
    crew.add_costs(summary);
    tell([&](const Observer& observer) {
      for (const EpochRecord& record : summary.history) {
        if (observer.on_epoch) observer.on_epoch(record);
      }
    });
  }

  const comm::Communicator& comm_;
  const Job& job_;
  const Platform& platform_;
  const data::Shard& shard_;
  Ledger ledger_;
  Meter meter_;
  Options options_;
  Folds folds_;
  Campaign campaign_;
};

}  // namespace
}  // namespace simulation

Result train_simulation(const comm::Communicator& comm, const Job& job, const Platform& platform) {
  if (job.train->schema.task != Task::regression)
    throw InputError("--preset simulation is for regression; pass --task regression");
  return simulation::Simulation(comm, job, platform).run();
}

Options first_simulation_network(const comm::Communicator& comm, const Job& job) {
  const data::Shard& shard = *job.train;
  const simulation::Campaign campaign{
      job.options, shard.schema,
      simulation::training_samples(shard, simulation::make_folds(comm, shard, job.options)),
      shard.has_derivatives};
  return simulation::options_of(simulation::first_round(campaign).front(), campaign);
}

}  // namespace bcdnet::solver
