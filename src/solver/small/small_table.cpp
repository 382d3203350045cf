#include "solver/small/small_table.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "linalg/runtime.hpp"
#include "model/files/model_file.hpp"
#include "model/inference/inference.hpp"
#include "solver/ensemble/crew.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/moving_rows.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"
#include "solver/single_network.hpp"
#include "solver/small/contest.hpp"
#include "solver/training_loop.hpp"

namespace bcdnet::solver {
namespace {

constexpr int kFolds = 5;

/// Whether the user has said nothing of the network, or of how to train it.
bool leaves_model_open(const Job& job) {
  const Options& options = job.options;
  const ObjectiveOptions& objective = options.objective;
  const StoppingOptions& stopping = options.stopping;
  return options.preset == Preset::table && options.method == Method::anchored &&
         job.start == nullptr && has_open_widths(options) && has_open_activations(options) &&
         !options.network.scale && options.anchored == AnchoredOptions{} && !stopping.epochs &&
         !stopping.patience && !stopping.tolerance && !objective.label_smoothing &&
         !objective.logit_step && !has_sparse_penalty(options) && objective.l2.front() == 0 &&
         named_loss(objective).value_or(model::natural_loss(job.train->schema.task)) ==
             model::natural_loss(job.train->schema.task);
}

bool calls_for_contest(const Job& job) {
  constexpr Index kAmpleRowsPerInput = 10;
  constexpr Index kMostWork = Index{1} << 24;  // the root does it alone
  const data::Shard& shard = *job.train;
  const Index rows = shard.total_rows - shard.given_validation;
  return leaves_model_open(job) &&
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

/// A few folds of the rows, each with a network that did not train on it.
class FoldNetworks {
 public:
  /// Takes all folds of few groups, and else as many as hold enough rows, of those that leave some
  /// to train on.
  FoldNetworks(const comm::Communicator& comm, const Job& job)
      : comm_(comm), job_(job), few_groups_(has_few_groups(comm, job)) {
    constexpr Index kEnoughToJudge = 500;
    const data::Shard& shard = *job.train;
    of_rows_ = folds_of_rows(comm, shard, kFolds, job.options.seed);
    std::vector<Index> sizes(kFolds + 1);  // and of all the rows
    for (Index row = 0; row < shard.rows; ++row) {
      if (has_fixed_validation(shard) && of_rows_[row] != kNoFold) of_rows_[row] = 0;
      if (shard.weight(row) == 0) continue;
      if (of_rows_[row] != kNoFold) ++sizes[of_rows_[row]];
      ++sizes.back();
    }
    comm.allreduce(std::span(sizes));
    for (int f = 0; f < kFolds && (few_groups_ || held_rows_ < kEnoughToJudge); ++f) {
      if (sizes[f] == 0 || sizes[f] == sizes.back()) continue;
      folds_.push_back({f, kFolds, job.options.seed});
      held_rows_ += sizes[f];
    }
  }

  const std::vector<Fold>& folds() const { return folds_; }
  const std::vector<model::Model>& networks() const { return networks_; }
  bool are_of_few_groups() const { return few_groups_; }
  Index held_rows() const { return held_rows_; }

  /// Returns false if it was interrupted.
  bool train(const Options& options, const Platform& platform, std::function<bool()> interrupted) {
    Job plain;
    plain.options = options;
    plain.start = job_.start;
    plain.interrupted = std::move(interrupted);
    std::vector<Assignment> assignments;
    for (const Fold& fold : folds_) assignments.emplace_back(Assignment{plain}).job.fold = fold;
    Ledger ledger;
    Meter meter(comm_, ledger);
    Crew crew(comm_, plain, platform, meter);
    for (auto& network : crew.train(*job_.train, assignments)) {
      if (network) networks_.push_back(std::move(network->model));
    }
    return !crew.was_interrupted();
  }

  std::vector<Index> rows_of(const Fold& fold) const {
    std::vector<Index> rows;
    for (Index row = 0; row < std::ssize(of_rows_); ++row) {
      if (of_rows_[row] == fold.index) rows.push_back(row);
    }
    return rows;
  }

  HeldOut predictions() const {
    HeldOut all;
    comm_.agree([&] {
      for (std::size_t f = 0; f < folds_.size(); ++f) {
        const std::vector<Index> rows = rows_of(folds_[f]);
        all.add(rows, model::outputs_of_rows(networks_[f], *job_.train, rows));
      }
    });
    return all;
  }

 private:
  const comm::Communicator& comm_;
  const Job& job_;
  bool few_groups_;
  std::vector<int> of_rows_;
  std::vector<Fold> folds_;
  std::vector<model::Model> networks_;
  Index held_rows_ = 0;
};

class SmallTable {
 public:
  SmallTable(const comm::Communicator& comm, const Job& job, const Platform& platform)
      : comm_(comm),
        job_(job),
        platform_(platform),
        shard_(*job.train),
        meter_(comm, ledger_),
        folds_(comm, job) {}

  Result run() {
    if (folds_.folds().empty()) return train_network(comm_, job_, platform_);
    if (calls_for_contest(job_)) {
      Options options = job_.options;
      options.anchored.ramps = 0;  // spares each fold its pilots
      folds_.train(options, platform_, {});
      if (std::optional<LinearWinner> winner = hold_contest()) return linear_result(*winner);
    }
    const bool scores = is_cross_validated(job_.options, shard_) || folds_.are_of_few_groups();
    Result result;
    meter_.aside([&] { result = train_network(comm_, announcing(scores), platform_); });
    if (result.summary.stop_reason == StopReason::interrupted) return result;
    if (scores && (!folds_.networks().empty() || folds_.train(result.summary.options, platform_,
                                                              [this] { return must_end(); }))) {
      result.held_out = folds_.predictions();
      result.validation_rows.clear();  // they only chose the epoch
    }
    add_own_time(result.summary);
    return result;
  }

 private:
  bool must_end() const {
    const auto deadline = job_.checkpointing ? job_.checkpointing->deadline : std::nullopt;
    return (job_.interrupted && job_.interrupted()) || (deadline && now_seconds() > *deadline);
  }

  Job announcing(bool cross_validates) const {
    Job job = job_;
    if (!job.observer.on_start) return job;
    job.observer.on_start = [this, cross_validates](Start start) {
      start.cross_validates = cross_validates;
      job_.observer.on_start(start);
    };
    return job;
  }

  Options linear_options() const {
    Options options = job_.options;
    options.network.hidden.clear();
    options.stopping.epochs = 1;
    data::Schema dense = shard_.schema;  // as the linear fit holds it
    dense.sparse.clear();
    options = with_defaults(options, dense, shard_.total_rows);
    options.execution = platform_.execution;
    return options;
  }

  std::optional<LinearWinner> hold_contest() const {
    const data::Shard whole =
        take_rows(comm_, shard_, {0, comm_.is_root() ? shard_.total_rows : 0});
    std::optional<LinearWinner> winner;
    comm_.agree([&] {
      if (comm_.is_root())
        winner = find_linear_winner(whole, linear_options(), folds_.folds(), folds_.networks());
    });
    std::string bytes = winner ? model::serialize_model(winner->model) : "";
    comm_.broadcast(bytes);
    if (bytes.empty()) return std::nullopt;
    if (!winner) winner = LinearWinner{model::parse_model(bytes), "", {}};
    winner->held_out_outputs.resize(shard_.total_rows * shard_.schema.outputs());
    comm_.broadcast(winner->description);
    comm_.broadcast(std::as_writable_bytes(std::span(winner->held_out_outputs)));
    return winner;
  }

  /// As a run of one epoch.
  Result linear_result(const LinearWinner& winner) {
    Result result{winner.model, {}};
    Summary& summary = result.summary;
    summary.options = linear_options();
    if (has_fixed_validation(shard_)) {
      result.validation_rows = folds_.rows_of(folds_.folds().front());
      summary.validation_samples = folds_.held_rows();
    } else {
      result.held_out = own_rows_of(winner.held_out_outputs);
    }
    summary.train_samples = shard_.total_rows - summary.validation_samples;
    summary.stop_reason = StopReason::converged;
    summary.epochs = summary.best_epoch = 1;
    summary.zero_weight_share = zero_weight_share(result.model);
    EpochRecord& record = summary.history.emplace_back();
    record.epoch = 1;
    record.train = model::score(comm_, result.model, shard_);
    if (job_.test != nullptr) record.test = model::score(comm_, result.model, *job_.test);
    record.objective = record.train.loss;
    record.weight_movement = {1};
    const Cost cost = meter_.read();
    record.seconds = record.train_seconds = cost.seconds;
    record.phases = cost.phases();
    summary.collectives = record.collectives = cost.collectives;
    summary.bytes_communicated = record.bytes_communicated = cost.bytes;
    add_rank_totals(comm_, cost.phases(), summary);
    tell_of(summary, winner.description);
    return result;
  }

  HeldOut own_rows_of(const std::vector<double>& outputs) const {
    const Index width = shard_.schema.outputs();
    HeldOut held;
    for (const Fold& fold : folds_.folds()) {
      for (const Index row : folds_.rows_of(fold)) {
        const auto first = outputs.begin() + (shard_.first_row + row) * width;
        held.add({row}, {first, first + width});
      }
    }
    return held;
  }

  void tell_of(const Summary& summary, const std::string& description) const {
    const Observer& observer = job_.observer;
    comm_.agree([&] {
      if (observer.on_start) {
        observer.on_start({summary.options,
                           linalg::Runtime::kernel(),
                           summary.train_samples,
                           summary.validation_samples,
                           {},
                           true,
                           true});
      }
      for (const std::string& warning : platform_.warnings) {
        if (observer.on_warning) observer.on_warning(warning);
      }
      if (observer.on_note)
        observer.on_note(description + ", so the model is linear; --hidden asks for a network");
      if (observer.on_epoch) observer.on_epoch(summary.history.front());
    });
  }

  void add_own_time(Summary& summary) const {
    const PhaseSeconds own = meter_.read().phases();
    const PhaseSeconds rest = summary.phases_by_rank[comm_.rank()];
    add_rank_totals(
        comm_,
        {own.local + rest.local, own.communication + rest.communication, own.solve + rest.solve},
        summary);
  }

  const comm::Communicator& comm_;
  const Job& job_;
  const Platform& platform_;
  const data::Shard& shard_;
  Ledger ledger_;
  Meter meter_;
  FoldNetworks folds_;
};

}  // namespace

bool is_small_table(const comm::Communicator& comm, const Job& job) {
  return is_cross_validated(job.options, *job.train) || calls_for_contest(job) ||
         has_few_groups(comm, job);
}

Result train_small_table(const comm::Communicator& comm, const Job& job, const Platform& platform) {
  return SmallTable(comm, job, platform).run();
}

}  // namespace bcdnet::solver
