#include "solver/ensemble/ensemble.hpp"

#include <array>
#include <map>
#include <utility>

#include "comm/node.hpp"
#include "model/files/model_file.hpp"
#include "model/inference/inference.hpp"
#include "model/scoring/evaluation.hpp"
#include "solver/ensemble/callback_guard.hpp"
#include "solver/ensemble/groups.hpp"
#include "solver/ensemble/member_checkpoints.hpp"
#include "solver/loop_state.hpp"
#include "solver/single_network.hpp"
#include "solver/training_loop.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

/// Gives every rank the root's state.
class Broadcaster final : public StateVisitor {
 public:
  explicit Broadcaster(const comm::Communicator& comm) : comm_(comm) {}
  void bytes(const std::string& /*name*/, View<std::byte> rows, Scope /*scope*/) override {
    for (Index i = 0; i < rows.rows; ++i) comm_.broadcast(rows.row(i));
  }

 private:
  const comm::Communicator& comm_;
};

class EnsembleRun {
 public:
  EnsembleRun(const comm::Communicator& comm, const Job& job, const Platform& platform)
      : comm_(comm), job_(job), platform_(platform), members_(job.options.ensemble) {}

  Result run() {
    Ledger ledger;
    Meter meter(comm_, ledger);
    // One set of pilot runs serves all members, so that config.ini can record their outcome.
    const Setup setup = set_up(comm_, member_job(job_.options, 0), platform_, ledger);
    options_ = setup.options;
    meter.aside([&] {
      announce(job_.observer, setup, platform_);
      if (job_.checkpointing) checkpoints_.emplace(comm_, *job_.checkpointing, *job_.train);
    });
    groups_ = group_count(
        comm_.size(), members_, comm_.allreduce(stored_bytes(*job_.train)),
        comm_.allreduce(static_cast<double>(platform_.memory_bytes), comm::Reduction::min));
    const comm::Communicator group = comm_.split(comm_.rank() % groups_);
    std::optional<data::Shard> share;
    if (groups_ > 1) share = share_within_group(comm_, group, *job_.train);
    const Cost shared_cost = meter.read();

    comm_.agree_across_groups(group, [&] { train_members(group, share ? *share : *job_.train); });
    Result result{gather_members(), summarise(group, shared_cost), {}, {}};
    result.summary.zero_weight_share = zero_weight_share(result.model);
    if (result.summary.stop_reason != StopReason::interrupted)
      result.cross_validation = cross_validate(result.model);
    return result;
  }

 private:
  Job member_job(const Options& options, int member) const {
    Job own;
    own.options = options;
    own.train = job_.train;
    own.fold = Fold{member, members_, job_.options.seed};
    if (member > 0)
      own.options.seed = Key(options.seed, Purpose::members)[member].below(Index{1} << 62);
    if (job_.start != nullptr)
      own.start = job_.start->members()[member % job_.start->members().size()];
    return own;
  }

  /// The history is the first member's. The others show only in the progress and at their end.
  Observer member_observer(int member) {
    const Observer& outer = job_.observer;
    Observer observer;
    observer.on_warning = callbacks_.guarded(outer.on_warning);
    observer.on_member = callbacks_.guarded(outer.on_member);
    if (member == 0) observer.on_epoch = outer.on_epoch;
    if (member == 0) observer.on_resume = outer.on_resume;
    const int turn = member / groups_;
    const int turns = (members_ + groups_ - 1) / groups_;
    if (outer.on_step)
      observer.on_step = [on_step = callbacks_.guarded(outer.on_step), turn, turns](double done) {
        on_step((turn + done) / turns);
      };
    return observer;
  }

  void train_members(const comm::Communicator& group, const data::Shard& shard) {
    for (int member = comm_.rank() % groups_; member < members_; member += groups_) {
      Job own = member_job(options_, member);
      own.train = &shard;
      own.interrupted = callbacks_.stop_request(job_.interrupted);
      own.observer = member_observer(member);
      if (checkpoints_) own.checkpointing = checkpoints_->of_member(group, member, own.observer);
      group.agree([&] {
        const bool only_others_resume =
            checkpoints_ && job_.checkpointing->resume && !own.checkpointing->resume;
        if (only_others_resume && own.observer.on_resume) own.observer.on_resume({});
      });
      const Summary& summary = (mine_[member] = train_network(group, own, platform_)).summary;
      const bool interrupted = summary.stop_reason == StopReason::interrupted;
      if (!interrupted && own.observer.on_member) own.observer.on_member(member, summary);
      callbacks_.rethrow_everywhere(group);
      if (interrupted) return;
    }
  }

  /// After an interruption, those that have been begun. Group g's root is rank g.
  model::Model gather_members() const {
    std::vector<model::Model> all;
    for (int member = 0; member < members_; ++member) {
      std::string bytes;
      if (mine_.contains(member)) bytes = model::serialize_model(mine_.at(member).model);
      comm_.broadcast(bytes, member % groups_);
      if (!bytes.empty()) all.push_back(model::parse_model(bytes));
    }
    model::Model first = std::move(all.front());
    first.other_members.assign(all.begin() + 1, all.end());
    return first;
  }

  /// The first member's, with the costs of all.
  Summary summarise(const comm::Communicator& group, const Cost& shared_cost) const {
    Summary summary = mine_.begin()->second.summary;
    summary.options = options_;
    Broadcaster from_root(comm_);
    visit_history(from_root, summary.history, mine_.begin()->second.model.architecture);
    from_root.value("", summary.stop_reason);
    from_root.value("", summary.epochs);
    from_root.value("", summary.best_epoch);
    from_root.value("", summary.train_samples);
    from_root.value("", summary.validation_samples);

    PhaseSeconds phases = shared_cost.phases();
    enum Count { kCollectives, kBytes, kRidgeIncreases, kRecoveries, kInterruptions, kCounts };
    std::array<std::int64_t, kCounts> counts{};
    for (const auto& [member, result] : mine_) {
      const Summary& own = result.summary;
      phases.local += own.phases_by_rank[group.rank()].local;
      phases.communication += own.phases_by_rank[group.rank()].communication;
      phases.solve += own.phases_by_rank[group.rank()].solve;
      if (!group.is_root()) continue;
      counts[kCollectives] += own.collectives;
      counts[kBytes] += own.bytes_communicated;
      counts[kRidgeIncreases] += own.ridge_increases;
      counts[kRecoveries] += own.recoveries;
      counts[kInterruptions] += own.stop_reason == StopReason::interrupted ? 1 : 0;
    }
    comm_.allreduce(std::span<std::int64_t>(counts));
    summary.collectives = shared_cost.collectives + counts[kCollectives];
    summary.bytes_communicated = shared_cost.bytes + counts[kBytes];
    summary.ridge_increases = static_cast<int>(counts[kRidgeIncreases]);
    summary.recoveries = static_cast<int>(counts[kRecoveries]);
    if (counts[kInterruptions] > 0) summary.stop_reason = StopReason::interrupted;
    add_rank_totals(comm_, phases, summary);
    return summary;
  }

  /// Every sample, as the one member that never trained on it predicts it.
  model::Evaluation cross_validate(const model::Model& ensemble) const {
    const data::Shard& shard = *job_.train;
    const std::vector<int> folds = folds_of_rows(comm_, shard, members_, job_.options.seed);
    const std::size_t width = shard.schema.outputs();
    model::Evaluator evaluator(ensemble, shard);
    for (int member = 0; member < members_; ++member) {
      std::vector<Index> rows;
      for (Index row = 0; row < shard.rows; ++row) {
        if (folds[row] == member) rows.push_back(row);
      }
      const std::vector<double> outputs =
          model::outputs_of_rows(*ensemble.members()[member], shard, rows);
      for (std::size_t i = 0; i < rows.size(); ++i)
        evaluator.add(rows[i], std::span(outputs).subspan(i * width, width));
    }
    return evaluator.finish(comm_);
  }

  const comm::Communicator& comm_;
  const Job& job_;
  const Platform& platform_;
  int members_;
  int groups_ = 1;
  Options options_;  // with every choice filled in
  std::optional<MemberCheckpoints> checkpoints_;
  CallbackGuard callbacks_;
  std::map<int, Result> mine_;  // by member
};

}  // namespace

Result train_ensemble(const comm::Communicator& comm, const Job& job, const Platform& platform) {
  return EnsembleRun(comm, job, platform).run();
}

}  // namespace bcdnet::solver
