#include "solver/search/search.hpp"

#include "solver/training_loop.hpp"

namespace bcdnet::solver {

Search::Search(const comm::Communicator& all, const Job& whole, const Platform& machines)
    : comm(all), job(whole), platform(machines), meter(all, ledger) {
  if (job.checkpointing) meter.aside([&] { store.emplace(comm, *job.checkpointing, *job.train); });
}

Result Search::run(const std::function<Result(Search&)>& strategy) {
  if (store && store->resumes_search()) note("resuming from a checkpoint of the search");
  try {
    return strategy(*this);
  } catch (const Interrupted&) {
    Options options = announced_.value_or(job.options);
    options.execution = platform.execution;
    if (!announced_) note("stopped before the settings were settled, so the model is a trial's");
    best_so_far.value().summary.stop_reason = StopReason::interrupted;
    return conclude(std::move(*best_so_far), options);
  }
}

Setup Search::set_up(const Options& options, const std::optional<Fold>& fold,
                     const Departures& departures) {
  Job own = job;
  own.options = options;
  own.fold = fold;
  own.departures = departures;
  own.scalings = &scalings;
  return solver::set_up(comm, own, platform, ledger);
}

void Search::announce(const Start& start, const std::vector<std::string>& warnings) {
  announced_ = start.options;
  if (store && (networks > 0 || job.options.budget)) store->outdate();
  meter.aside([&] {
    comm.agree([&] {
      const Observer& observer = job.observer;
      if (observer.on_start) observer.on_start(start);
      if (!observer.on_warning) return;
      for (const std::string& warning : platform.warnings) observer.on_warning(warning);
      for (const std::string& warning : warnings) observer.on_warning(warning);
    });
  });
}

void Search::note(const std::string& line) {
  meter.aside([&] {
    comm.agree([&] {
      if (job.observer.on_note) job.observer.on_note(line);
    });
  });
}

Result Search::last_run(const Setup& setup, bool trials_follow) {
  best_so_far.reset();
  Job own = job;
  if (store) own.checkpointing = store->of_last_run();
  if (store) own.checkpointing->saves_at_end = trials_follow;
  Result result = train_network(own, setup, ledger, meter);
  ridge_increases = result.summary.ridge_increases;
  recoveries = result.summary.recoveries;
  return result;
}

Result Search::conclude(Result result, const Options& options) {
  const Cost cost = meter.read();
  Summary& summary = result.summary;
  summary.options = options;
  summary.zero_weight_share = zero_weight_share(result.model);
  summary.ridge_increases = ridge_increases;
  summary.recoveries = recoveries;
  summary.train_seconds = 0;
  add_rank_totals(comm, cost, ledger, result);
  if (result.has_shown_epochs) return result;
  comm.agree([&] {
    for (const EpochRecord& record : summary.history) {
      if (job.observer.on_epoch) job.observer.on_epoch(record);
    }
  });
  return result;
}

}  // namespace bcdnet::solver
