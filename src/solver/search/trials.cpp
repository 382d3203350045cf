#include "solver/search/trials.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "model/inference/inference.hpp"
#include "solver/search/roll_out_judge.hpp"
#include "solver/setup/memory.hpp"
#include "solver/setup/warm_start.hpp"
#include "solver/trainer.hpp"
#include "solver/transforms/transformed_shard.hpp"
#include "solver/validation.hpp"

namespace bcdnet::solver {
namespace {

using Fate = TriedNetwork::Fate;

/// Collective. A candidate that the data or the memory refuse, or that diverges, ends only itself.
TriedNetwork try_network(const comm::Communicator& group, Job job, Platform platform, bool compares,
                         Profile& profile) {
  constexpr Index kRowsCompared = 5000;
  platform.execution.solve = job.options.execution.solve;
  Ledger ledger;
  Meter meter(group, ledger);
  std::optional<Setup> setup;
  try {
    if (job.start != nullptr && !job.departures.joint) {  // members may differ in shape
      adopt_network(*job.start, job.options);
      check(job.options);
    }
    setup = set_up(group, job, platform, ledger);
  } catch (const InputError& refusal) {
    return {Fate::refused, refusal.what()};
  }
  try {
    Result result = train_network(job, *setup, ledger, meter);
    profile.add(ledger.profiler.so_far());
    const bool is_done = result.summary.stop_reason != StopReason::interrupted;
    TriedNetwork network{is_done ? Fate::trained : Fate::interrupted, "", std::move(result.model),
                         std::move(result.summary), std::move(result.snapshots)};
    const Problem& problem = setup->problem;
    if (is_done && compares) {
      network.trained_loss =
          score_on(problem, network.model, problem.sample_of(kRowsCompared)).loss;
      network.held_out_loss = score_on(problem, network.model, problem.set.validation_rows).loss;
    }
    return network;
  } catch (const Diverged& divergence) {
    return {Fate::diverged, divergence.what()};
  }
}

}  // namespace

const TriedNetwork* Trial::failure() const {
  for (const auto& [fold, network] : networks) {
    if (!network.failure.empty()) return &network;
  }
  return nullptr;
}

const Trial& Trial::require() const {
  const TriedNetwork* failed = failure();
  if (failed == nullptr) return *this;
  if (failed->fate == Fate::refused) throw InputError(failed->failure);
  throw Error(failed->failure);
}

Trials::Trials(Search& search, const data::Shard& shard, Folds folds, model::Transforms transforms,
               const TuningRuns* runs)
    : search_(search),
      shard_(shard),
      folds_(std::move(folds)),
      transforms_(std::move(transforms)),
      runs_(runs) {}

Trial& Trials::add(Candidate candidate) {
  return trials_.emplace_back(Trial{std::move(candidate), static_cast<int>(trials_.size()) + 1});
}

void Trials::run(std::span<Trial* const> trials, int folds, Stage stage) {
  std::vector<TrialOnFold> wanted;
  for (Trial* trial : trials) {
    for (int f = 0; f < folds; ++f) wanted.push_back({trial, f});
  }
  run(std::move(wanted), stage);
}

void Trials::run(std::vector<TrialOnFold> wanted, Stage stage) {
  // Parents come first, and all that has no parent may train beside them.
  std::map<std::pair<int, int>, TrialOnFold> earlier;
  for (const auto [trial, fold] : wanted) {
    Trial* parent = trial->candidate.parent;
    if (parent != nullptr && !parent->networks.contains(fold))
      earlier.insert({{parent->number, fold}, {parent, fold}});
  }
  if (!earlier.empty()) {
    for (const auto [trial, fold] : wanted) {
      if (trial->candidate.parent == nullptr)
        earlier.insert({{trial->number, fold}, {trial, fold}});
    }
    std::vector<TrialOnFold> first;
    for (const auto& entry : earlier) first.push_back(entry.second);
    const double middle = std::midpoint(stage.from, stage.to);
    run(std::move(first), {std::exchange(stage.from, middle), middle});
  }
  for (const auto [trial, fold] : wanted) {
    const Trial* parent = trial->candidate.parent;
    if (parent != nullptr && parent->failure() != nullptr)
      trial->networks[fold] = *parent->failure();
  }
  std::erase_if(wanted, [](const TrialOnFold& w) { return w.trial->networks.contains(w.fold); });
  if (wanted.empty()) return;
  train(wanted, stage);
  for (const auto [trial, fold] : wanted) {
    if (!search_.best_so_far && trial->networks[fold].has_model())
      search_.best_so_far = result_of(*trial, fold);
  }
  if (is_stopped_) throw Interrupted{};
}

Groups& Trials::groups_for(int networks) {
  const comm::Communicator& all = comm();
  const auto memory = static_cast<double>(search_.platform.memory_bytes);
  const int count = group_count(all.size(), networks, all.allreduce(stored_bytes(shard_)),
                                all.allreduce(memory, comm::Reduction::min));
  // A network that takes all ranks in between must not cost the groups their rows.
  std::unique_ptr<Groups>& kept = count == 1 ? undivided_ : divided_;
  if (kept == nullptr || kept->count() != count) {
    kept.reset();
    kept = std::make_unique<Groups>(all, shard_, count);
  }
  groups_ = kept.get();
  return *groups_;
}

void Trials::train(const std::vector<TrialOnFold>& wanted, Stage stage) {
  const comm::Communicator& all = comm();
  const auto count = static_cast<int>(wanted.size());
  Groups& groups = groups_for(count);
  std::vector<double> costs;
  for (const TrialOnFold& work : wanted) costs.push_back(work.trial->candidate.cost);
  const std::vector<int> owners = groups.assign(costs);
  const auto turns = static_cast<double>(std::ranges::count(owners, groups.mine()));

  // Each network has a meter of its own, which the store carries over.
  Cost spent;
  search_.meter.aside([&] {
    const bool is_saved = search_.store && !wanted.front().trial->candidate.is_brief;
    if (is_saved) search_.store->open();
    if (is_saved && !data_)
      data_ =
          transforms_.changes_data() ? checkpoint::fingerprint(all, shard_) : search_.store->data();
    std::vector<std::string> packed(count);
    all.agree_across_groups(groups.comm(), [&] {
      double turn = 0;
      for (int i = 0; i < count && !is_stopped_; ++i) {
        if (owners[i] != groups.mine()) continue;
        Job job = job_of(wanted[i], i == 0 && !search_.job.options.budget);
        if (const auto on_step = callbacks_.guarded(search_.job.observer.on_step)) {
          job.observer.on_step = [&, on_step](double done) {
            on_step(std::lerp(stage.from, stage.to, (turn + done) / turns));
          };
        }
        packed[i] = train_one(std::move(job), wanted[i], i, count, spent);
        ++turn;
      }
    });
    const double waiting_since = now_seconds();
    is_stopped_ = all.allreduce<std::int64_t>(is_stopped_ ? 1 : 0) > 0;
    const double waited = now_seconds() - waiting_since;
    spent = spent.plus({.seconds = waited, .communication_seconds = waited});
    search_.ledger.profiler.so_far().waiting += waited;
    for (int i = 0; i < count; ++i) {
      all.broadcast(packed[i], groups.root_of(owners[i]));
      TriedNetwork& network = wanted[i].trial->networks[wanted[i].fold];
      all.agree([&] {
        if (!packed[i].empty()) network = unpack(std::exchange(packed[i], {}));
        const Candidate& candidate = wanted[i].trial->candidate;
        if (network.has_model() && !candidate.trains_on_all && runs_ == nullptr)
          network.outputs =
              model::outputs_of_rows(network.model, shard_, folds_[wanted[i].fold].rows);
        spent.collectives += network.summary.collectives;
        spent.bytes += network.summary.bytes_communicated;
        search_.ridge_increases += network.summary.ridge_increases;
        search_.recoveries += network.summary.recoveries;
      });
      if (network.has_model() && runs_ != nullptr)
        network.outputs = runs_->scores_of(all, network.model, transforms_);
    }
  });
  search_.meter.set(search_.meter.read().plus(spent));
  search_.networks += count;
}

Job Trials::job_of(const TrialOnFold& work, bool leads) {
  const Candidate& candidate = work.trial->candidate;
  const Job& whole = search_.job;
  Job job;
  job.options = candidate.options;
  if (!candidate.seeds.empty()) job.options.seed = candidate.seeds[work.fold];
  // It gives small layers to one rank too, so it is never slower than a root.
  if (whole.solve_is_open && job.options.method == Method::anchored &&
      job.options.execution.solve == Solve::root)
    job.options.execution.solve = Solve::distributed;
  job.departures = candidate.departures;
  job.train = &groups_->shard();
  job.scalings =
      groups_->count() == 1 && &shard_ == whole.train ? &search_.scalings : &groups_->scalings();
  if (!candidate.trains_on_all) job.fold = folds_[work.fold].fold;
  if (whole.start != nullptr)
    job.start = whole.start->members()[work.fold % whole.start->members().size()];
  if (candidate.parent != nullptr) job.start = &candidate.parent->networks.at(work.fold).model;
  if (!candidate.is_brief) job.interrupted = callbacks_.stop_request(whole.interrupted);
  if (!candidate.is_member) return job;
  job.observer.on_warning = callbacks_.guarded(whole.observer.on_warning);
  if (leads) job.observer.on_epoch = whole.observer.on_epoch;
  if (leads) job.observer.on_resume = whole.observer.on_resume;
  return job;
}

/// Collective over this rank's group, whose root returns the network. It is empty if the group
/// stops before it has begun.
std::string Trials::train_one(Job job, const TrialOnFold& work, int place_in_batch, int batch,
                              Cost& spent) {
  const comm::Communicator& group = groups_->comm();
  const Candidate& candidate = work.trial->candidate;
  const Observer& observer = search_.job.observer;
  Store* const store = search_.store && !candidate.is_brief ? &*search_.store : nullptr;
  Store::Place place;
  if (store != nullptr) {
    std::optional<int> number;
    if (store->has_numbered_trials() && search_.job.options.preset == Preset::simulation)
      number = search_.networks + place_in_batch;
    if (candidate.is_member && !search_.job.options.budget) number = place_in_batch;
    const Fold fold = job.fold.value_or(Fold{});
    const std::string content =
        content_of(candidate, work.fold) + fmt::format("{} of {}", fold.index, fold.count);
    place = store->find(group, content, *data_, number, observer);
    constexpr double kWorthSaving = 60;  // nominal seconds that a killed job should not lose
    if (candidate.cost > kWorthSaving)
      place.checkpointing.every_epochs = std::max(place.checkpointing.every_epochs, 1);
    job.checkpointing = place.checkpointing;
    group.broadcast(place.result);
  }

  std::string packed = std::move(place.result);
  TriedNetwork network;
  if (!packed.empty()) {
    group.agree([&] {
      network = unpack(packed);
      if (job.observer.on_resume) job.observer.on_resume(network.summary.history);
    });
  } else {
    // Every start of a job takes at least a step, so that it gets on and has a model to hand in.
    const bool may_stop = search_.has_trained && !candidate.is_brief;
    const bool is_late = now_seconds() > place.checkpointing.deadline.value_or(INFINITY);
    is_stopped_ = group.allreduce<std::int64_t>(may_stop && (is_late || job.interrupted())) > 0;
    std::optional<data::Shard> noisy;
    if (!is_stopped_ && candidate.restoring_noise > 0) {
      job.train = &noisy.emplace(with_restoring_noise(group, *job.train, transforms_.state,
                                                      candidate.restoring_noise, job.options.seed));
      job.scalings = nullptr;
    }
    if (!is_stopped_)
      network = try_network(group, job, search_.platform, search_.job.options.budget.has_value(),
                            search_.ledger.profiler.so_far());
    search_.has_trained = search_.has_trained || (network.has_model() && !candidate.is_brief);
    is_stopped_ = is_stopped_ || network.fate == Fate::interrupted;
    group.agree([&] {
      if (group.is_root()) packed = pack(network);
    });
    if (store != nullptr && !is_stopped_ && network.fate != Fate::refused)
      store->keep(group, place, network, packed);
  }
  const auto on_member = callbacks_.guarded(observer.on_member);
  if (candidate.is_member && network.fate == Fate::trained && on_member)
    on_member(place_in_batch, batch, network.summary);
  callbacks_.rethrow_everywhere(group);

  if (const std::vector<PhaseSeconds>& phases = network.summary.phases_by_rank; !phases.empty()) {
    const PhaseSeconds& own = phases[group.rank() % phases.size()];
    spent = spent.plus({own.local + own.communication + own.solve, own.communication, own.solve});
  }
  return packed;
}

Result Trials::result_of(const Trial& trial, int fold) const {
  const TriedNetwork& network = trial.networks.at(fold);
  Result result{network.model, network.summary, folds_[fold].rows};
  result.model.transforms = transforms_;
  return result;
}

}  // namespace bcdnet::solver
