#include "solver/ensemble/crew.hpp"

#include <cmath>
#include <numeric>

#include "model/files/model_file.hpp"
#include "solver/ensemble/groups.hpp"
#include "solver/loop_state.hpp"
#include "solver/single_network.hpp"
#include "solver/training_loop.hpp"

namespace bcdnet::solver {
namespace {

/// Gives every rank one rank's state.
class Broadcaster final : public StateVisitor {
 public:
  Broadcaster(const comm::Communicator& comm, int root) : comm_(comm), root_(root) {}
  void bytes(const std::string& /*name*/, View<std::byte> rows, Scope /*scope*/) override {
    for (Index i = 0; i < rows.rows; ++i) comm_.broadcast(rows.row(i), root_);
  }

 private:
  const comm::Communicator& comm_;
  int root_;
};

/// The costliest goes first, each to the group that has the least to do.
std::vector<int> groups_of(const std::vector<Assignment>& assignments, int groups) {
  std::vector<std::size_t> order(assignments.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](auto i) { return assignments[i].cost; });
  std::vector<double> loads(groups);
  std::vector<int> chosen(assignments.size());
  for (const std::size_t i : order) {
    chosen[i] = static_cast<int>(std::ranges::min_element(loads) - loads.begin());
    loads[chosen[i]] += assignments[i].cost;
  }
  return chosen;
}

std::optional<TrainedNetwork> from_rank(const comm::Communicator& comm, int root,
                                        std::optional<Result>& mine) {
  std::string bytes = mine && comm.rank() == root ? model::serialize_model(mine->model) : "";
  comm.broadcast(bytes, root);
  if (bytes.empty()) return std::nullopt;
  TrainedNetwork network{model::parse_model(bytes), mine ? std::move(mine->summary) : Summary{}};
  Summary& summary = network.summary;
  Broadcaster from_root(comm, root);
  visit_history(from_root, summary.history, network.model.architecture, network.model.loss);
  from_root.value("", summary.stop_reason);
  from_root.value("", summary.epochs);
  from_root.value("", summary.best_epoch);
  from_root.value("", summary.train_samples);
  from_root.value("", summary.validation_samples);
  return network;
}

}  // namespace

Crew::Crew(const comm::Communicator& comm, const Job& job, const Platform& platform, Meter& meter)
    : comm_(comm), job_(job), platform_(platform), meter_(meter) {
  if (!job.checkpointing) return;
  meter.aside([&] { checkpoints_.emplace(comm, *job.checkpointing, *job.train); });
}

std::vector<std::optional<TrainedNetwork>> Crew::train(const data::Shard& shard,
                                                       const std::vector<Assignment>& assignments,
                                                       Stage stage) {
  std::vector<std::optional<TrainedNetwork>> networks;
  // Each network has a meter of its own, which a checkpoint carries over.
  meter_.aside([&] { networks = train_in_groups(shard, assignments, stage); });
  return networks;
}

std::vector<std::optional<TrainedNetwork>> Crew::train_in_groups(
    const data::Shard& shard, const std::vector<Assignment>& assignments, Stage stage) {
  const auto count = static_cast<int>(assignments.size());
  Ledger ledger;
  const Meter meter(comm_, ledger);
  const int groups = group_count(
      comm_.size(), count, comm_.allreduce(stored_bytes(shard)),
      comm_.allreduce(static_cast<double>(platform_.memory_bytes), comm::Reduction::min));
  const int my_group = comm_.rank() % groups;  // so that group g's root is rank g
  const comm::Communicator group = comm_.split(my_group);
  std::optional<data::Shard> share;
  if (groups > 1) share = share_within_group(comm_, group, shard);
  const std::vector<int> owners = groups_of(assignments, groups);
  const auto turns = static_cast<double>(std::ranges::count(owners, my_group));
  const Cost sharing = meter.read();
  if (comm_.is_root()) counts_[kCollectives] += sharing.collectives;
  if (comm_.is_root()) counts_[kBytes] += sharing.bytes;
  phases_.communication += sharing.seconds;

  std::vector<std::optional<Result>> mine(count);
  comm_.agree_across_groups(group, [&] {
    double turn = 0;
    for (int i = 0; i < count && !interrupted_; ++i) {
      if (owners[i] != my_group) continue;
      Job own = assignments[i].job;
      own.train = share ? &*share : &shard;
      if (const auto on_step = callbacks_.guarded(job_.observer.on_step)) {
        own.observer.on_step = [&, on_step](double done) {
          on_step(std::lerp(stage.from, stage.to, (turn + done) / turns));
        };
      }
      mine[i] = train_one(group, std::move(own), assigned_ + i);
      ++turn;
    }
  });
  assigned_ += count;

  const Stopwatch waiting(phases_.communication);
  std::vector<std::optional<TrainedNetwork>> networks;
  for (int i = 0; i < count; ++i) networks.push_back(from_rank(comm_, owners[i], mine[i]));
  interrupted_ = comm_.allreduce<std::int64_t>(interrupted_ ? 1 : 0) > 0;
  return networks;
}

Result Crew::train_one(const comm::Communicator& group, Job job, int index) {
  job.interrupted = callbacks_.stop_request(job_.interrupted);
  job.observer.on_warning = callbacks_.guarded(job.observer.on_warning);
  if (checkpoints_) job.checkpointing = checkpoints_->of_member(group, index, job.observer);
  group.agree([&] {
    const bool only_others_resume =
        checkpoints_ && job_.checkpointing->resume && !job.checkpointing->resume;
    if (only_others_resume && job.observer.on_resume) job.observer.on_resume({});
  });
  Result result = train_network(group, job, platform_);
  const Summary& summary = result.summary;
  interrupted_ = summary.stop_reason == StopReason::interrupted;
  const auto on_member = callbacks_.guarded(job.observer.on_member);
  if (!interrupted_ && on_member) on_member(index, summary);
  callbacks_.rethrow_everywhere(group);

  const PhaseSeconds& spent = summary.phases_by_rank[group.rank()];
  phases_ = {phases_.local + spent.local, phases_.communication + spent.communication,
             phases_.solve + spent.solve};
  if (group.is_root()) {
    counts_[kCollectives] += summary.collectives;
    counts_[kBytes] += summary.bytes_communicated;
    counts_[kRidgeIncreases] += summary.ridge_increases;
    counts_[kRecoveries] += summary.recoveries;
  }
  return result;
}

void Crew::add_costs(Summary& summary) const {
  const Cost other_cost = meter_.read();
  std::array counts = counts_;
  comm_.allreduce(std::span<std::int64_t>(counts));
  summary.collectives = other_cost.collectives + counts[kCollectives];
  summary.bytes_communicated = other_cost.bytes + counts[kBytes];
  summary.ridge_increases = static_cast<int>(counts[kRidgeIncreases]);
  summary.recoveries = static_cast<int>(counts[kRecoveries]);
  if (interrupted_) summary.stop_reason = StopReason::interrupted;
  const PhaseSeconds other = other_cost.phases();
  summary.train_seconds = 0;
  add_rank_totals(comm_,
                  {other.local + phases_.local, other.communication + phases_.communication,
                   other.solve + phases_.solve},
                  summary);
}

}  // namespace bcdnet::solver
