#include "solver/training_loop.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <utility>

#include "bcdnet/errors.hpp"
#include "comm/deferred_failure.hpp"
#include "comm/node.hpp"
#include "model/inference/inference.hpp"
#include "solver/checkpoint/checkpointer.hpp"
#include "solver/loop_state.hpp"
#include "solver/validation.hpp"

namespace bcdnet::solver {
namespace {

bool all_finite(const model::Model& model) {
  const auto finite = [](const std::vector<double>& values) {
    return std::ranges::all_of(values, [](double x) { return std::isfinite(x); });
  };
  return std::ranges::all_of(model.layers, [&](const model::Layer& layer) {
    return finite(layer.weight) && finite(layer.bias);
  });
}

bool is_finite(const EpochRecord& record) {
  return std::isfinite(record.objective) && std::isfinite(record.step_norm);
}

class TrainingLoop {
 public:
  TrainingLoop(const Job& job, const Problem& problem, Trainer& trainer, Ledger& ledger,
               Meter& meter)
      : job_(job),
        problem_(problem),
        comm_(problem.comm),
        stopping_(problem.recipe.stopping),
        trainer_(trainer),
        ledger_(ledger),
        meter_(meter) {}

  Result run() {
    loop_.cost_at_last_epoch = meter_.read();
    std::optional<StopReason> reason;
    ledger_.wants_to_stop = job_.interrupted;
    if (job_.checkpointing) reason = start_checkpointing();
    ledger_.profiler.start(comm_);
    while (!reason) {
      const double step_start = now_seconds();
      reason = step();
      longest_step_ = std::max(longest_step_, now_seconds() - step_start);
      if (ledger_.stop_agreed && !reason) reason = StopReason::interrupted;
      const bool ends_with_one = reason && job_.checkpointing && job_.checkpointing->saves_at_end;
      if ((reason == StopReason::interrupted && checkpointer_) || ends_with_one ||
          checkpoint_is_due()) {
        checkpointer_->save();
        ledger_.profiler.start(comm_);  // the wait for the root's disk is no part of training
      }
    }
    ledger_.wants_to_stop = {};
    return finish(*reason);
  }

 private:
  bool at_end_of_epoch() const { return loop_.steps % trainer_.steps_per_epoch() == 0; }

  std::optional<StopReason> step() {
    const int recoveries = trainer_.recoveries();
    trainer_.step(loop_.steps++);
    ledger_.profiler.enter(Phase::other);
    if (trainer_.recoveries() > recoveries && job_.observer.on_warning) {
      job_.observer.on_warning(
          fmt::format("in epoch {} the loss ran away, so the run went back and shortened its steps",
                      loop_.history.size() + 1));
    }
    if (job_.observer.on_step) {
      const auto total_steps = static_cast<double>(trainer_.steps_per_epoch() * stopping_.epochs);
      meter_.aside([&] { job_.observer.on_step(static_cast<double>(loop_.steps) / total_steps); });
    }
    return at_end_of_epoch() ? end_epoch() : std::nullopt;
  }

  /// Returns a reason to stop if the checkpoint is of a run that had ended.
  std::optional<StopReason> start_checkpointing() {
    const Checkpointing& settings = *job_.checkpointing;
    checkpointer_.emplace(settings, problem_, trainer_, loop_, meter_);
    ledger_.wants_to_stop = [this, &settings] {
      // The rest of this step, all of the next, and a save.
      const double needed = 2 * longest_step_ + checkpointer_->save_seconds();
      return (job_.interrupted && job_.interrupted()) ||
             (settings.deadline && now_seconds() + needed > *settings.deadline);
    };
    if (!settings.resume) return std::nullopt;
    checkpointer_->restore();
    meter_.aside([&] {
      comm_.agree([&] {
        if (job_.observer.on_resume) job_.observer.on_resume(loop_.history);
      });
    });
    return at_end_of_epoch() && !loop_.history.empty() ? reason_to_stop() : std::nullopt;
  }

  bool checkpoint_is_due() const {
    const int every = job_.checkpointing ? job_.checkpointing->every_epochs : 0;
    return every > 0 && at_end_of_epoch() && loop_.history.size() % every == 0;
  }

  std::optional<StopReason> end_epoch() {
    EpochRecord record;
    record.epoch = static_cast<int>(loop_.history.size()) + 1;
    trainer_.end_epoch(record);
    // Replicated weights may differ, so then only the summed loss is sure to be the same on all.
    const bool replicated = problem_.recipe.execution.solve == Solve::replicated;
    if (replicated ? !std::isfinite(record.train.loss) : !is_finite(record))
      throw diverged(record.epoch);
    std::optional<model::Model> model;
    if (stopping_.validates) {
      ledger_.profiler.enter(Phase::validation);
      model = trainer_.model();
      if (stopping_.cross_fits) judge_on_halves(*model);
      record.validation = calibrate_and_validate(problem_, problem_.set.validation_rows, *model);
      ledger_.profiler.enter(Phase::other);
    }
    if (job_.test != nullptr) {
      meter_.aside([&] {
        if (!model) model = trainer_.model();
        record.test = model::score(comm_, *model, *job_.test);
      });
    }
    if (record.validation) keep_if_best(record, std::move(*model));
    add_costs(record);
    loop_.history.push_back(record);
    const bool go_on = notify(loop_.history.back());
    trainer_.judge_epoch(loop_.history.back());
    const std::optional<StopReason> reason = reason_to_stop();
    return reason || go_on ? reason : StopReason::callback;
  }

  void judge_on_halves(const model::Model& model) {
    const std::array halves = halves_of(*problem_.set.shard, problem_.set.validation_rows);
    for (std::size_t half = 0; half < halves.size(); ++half) {
      Snapshot now{model};
      now.value = calibrate_and_validate(problem_, halves.at(half), now.model).loss;
      if (half == loop_.best_by_half.size()) {
        loop_.best_by_half.push_back(std::move(now));
      } else if (!(loop_.best_by_half[half].value < now.value)) {
        loop_.best_by_half[half] = std::move(now);
      }
    }
  }

  void keep_if_best(const EpochRecord& record, model::Model&& model) {
    if (loop_.best_epoch > 0 &&
        loop_.history[loop_.best_epoch - 1].validation->loss <= record.validation->loss)
      return;
    if (!std::isfinite(record.validation->loss)) return;
    loop_.best_epoch = record.epoch;
    loop_.best_model = std::move(model);
  }

  void add_costs(EpochRecord& record) {
    const Cost total = meter_.read();
    const Cost epoch = total.minus(std::exchange(loop_.cost_at_last_epoch, total));
    record.seconds = epoch.seconds;
    record.phases = epoch.phases();
    record.flops = epoch.flops;
    record.train_seconds = total.seconds;
    record.collectives = total.collectives;
    record.bytes_communicated = total.bytes;
  }

  /// Returns whether every rank's observer wants to go on. The objective, which may end the run,
  /// becomes the root's.
  bool notify(EpochRecord& record) {
    bool go_on = true;
    comm::DeferredFailure failure;
    meter_.aside([&] {
      failure.attempt([&] {
        go_on = !is_finite(record) || !job_.observer.on_epoch || job_.observer.on_epoch(record);
      });
    });
    std::array sums{failure.occurred() ? 1.0 : 0.0, go_on ? 0.0 : 1.0,
                    static_cast<double>(std::exchange(ledger_.ridge_increases, 0)),
                    comm_.is_root() ? record.objective : 0.0, is_finite(record) ? 0.0 : 1.0};
    comm_.allreduce(std::span<double>(sums));
    ledger_.profiler.meet();
    meter_.aside([&] { ledger_.profiler.settle(false); });
    const auto [failures, stops, ridge_increases, objective, overflows] = sums;
    if (overflows > 0) throw diverged(record.epoch);
    if (failures > 0) failure.rethrow_everywhere(comm_);
    record.objective = objective;
    if (ridge_increases > 0 && loop_.ridge_increases == 0 && job_.observer.on_warning) {
      job_.observer.on_warning(fmt::format(
          "in epoch {} a Gram matrix was singular to rounding, so its ridge was raised; "
          "the summary counts how often",
          record.epoch));
    }
    loop_.ridge_increases += static_cast<int>(ridge_increases);
    return stops == 0;
  }

  std::optional<StopReason> reason_to_stop() const {
    const std::vector<EpochRecord>& history = loop_.history;
    const EpochRecord& last = history.back();
    if (last.epoch >= stopping_.epochs) return StopReason::epochs;
    if (stopping_.patience > 0 && last.epoch - loop_.best_epoch >= stopping_.patience)
      return StopReason::early_stopping;
    if (stopping_.tolerance > 0 && last.epoch > 1 && !last.undone) {
      const double before = history[last.epoch - 2].objective;
      if (std::abs(before - last.objective) <= stopping_.tolerance * before)
        return StopReason::converged;
    }
    return std::nullopt;
  }

  Diverged diverged(int epoch) const {
    const Method method = problem_.recipe.method;
    return Diverged(fmt::format("training diverged in epoch {}; try {}another --scale", epoch,
                                method == Method::anchored
                                    ? "a smaller --radius, a larger --head-prox or "
                                : method == Method::proximal ? "a larger --alpha or "
                                                             : ""));
  }

  /// Without validation rows the last model is kept, unless an earlier one is far better. An
  /// epoch's objective is only a mean over its blocks, so all the samples must confirm that.
  void keep_last_or_fall_back() {
    constexpr double kFarWorse = 2;
    loop_.best_model = trainer_.model();
    const std::optional<int> epoch = trainer_.fall_back(loop_.history.back().objective / kFarWorse);
    if (!epoch) return;
    model::Model earlier = trainer_.model();
    const double earlier_loss = score_on(problem_, earlier, problem_.set.rows).loss;
    const double last_loss = score_on(problem_, *loop_.best_model, problem_.set.rows).loss;
    if (!std::isfinite(earlier_loss) || last_loss <= kFarWorse * earlier_loss) return;
    loop_.best_model = std::move(earlier);
    loop_.best_epoch = *epoch;
    if (job_.observer.on_warning) {
      job_.observer.on_warning(fmt::format(
          "the run ended far worse than it was in epoch {}, so that epoch's model is kept",
          *epoch));
    }
  }

  Result finish(StopReason reason) {
    if (!loop_.best_model && reason != StopReason::interrupted) keep_last_or_fall_back();
    Result result{loop_.best_model ? std::move(*loop_.best_model) : trainer_.model(),
                  {},
                  problem_.set.validation_rows,
                  {}};
    Summary& summary = result.summary;
    summary.epochs = static_cast<int>(loop_.history.size());
    meter_.aside([&] {
      if (comm_.allreduce<std::int64_t>(all_finite(result.model) ? 0 : 1) > 0)
        throw diverged(summary.epochs);
    });
    result.snapshots =
        stopping_.cross_fits ? std::move(loop_.best_by_half) : trainer_.take_snapshots();
    result.has_shown_epochs = true;
    summary.stop_reason = reason;
    summary.best_epoch = loop_.best_epoch > 0 ? loop_.best_epoch : summary.epochs;
    summary.train_samples = problem_.set.total;
    summary.validation_samples = problem_.set.validation_total;
    summary.zero_weight_share = zero_weight_share(result.model);
    summary.ridge_increases = loop_.ridge_increases;
    summary.recoveries = trainer_.recoveries();
    summary.history = std::move(loop_.history);
    meter_.aside([&] { ledger_.profiler.settle(true); });
    add_rank_totals(comm_, meter_.read(), ledger_, result);
    return result;
  }

  const Job& job_;
  const Problem& problem_;
  const comm::Communicator& comm_;
  const StoppingRecipe& stopping_;
  Trainer& trainer_;
  Ledger& ledger_;
  Meter& meter_;
  LoopState loop_;
  std::optional<checkpoint::Checkpointer> checkpointer_;
  double longest_step_ = 0;
};

}  // namespace

double zero_weight_share(const model::Model& model) {
  double zeros = 0;
  double weights = 0;
  for (const model::Model* member : model.members()) {
    // After an encoding, the layer that takes in the sparse inputs' products is mostly zeros.
    const int encoding = member->architecture.encoding_layers;
    const int first = encoding > 0 && !model.schema.sparse.empty() ? encoding + 1 : encoding;
    for (const model::Layer& layer : std::span(member->layers).subspan(first)) {
      zeros += static_cast<double>(std::ranges::count(layer.weight, 0.0));
      weights += static_cast<double>(layer.weight.size());
    }
  }
  return zeros / weights;
}

void add_rank_totals(const comm::Communicator& comm, const Cost& cost, Ledger& ledger,
                     Result& result) {
  Summary& summary = result.summary;
  summary.collectives = cost.collectives;
  summary.bytes_communicated = cost.bytes;
  result.profile =
      mean_profile(comm, ledger.profiler.so_far(), cost.seconds, cost.communication_seconds);
  const PhaseSeconds mine = cost.phases();
  constexpr int kValuesPerRank = 4;
  std::vector<double> by_rank(static_cast<std::size_t>(kValuesPerRank) * comm.size());
  const View<double> table{by_rank.data(), comm.size(), kValuesPerRank, kValuesPerRank};
  std::ranges::copy(std::array{mine.local, mine.communication, mine.solve,
                               static_cast<double>(comm::peak_resident_bytes())},
                    table[comm.rank()]);
  comm.allreduce(std::span(by_rank));
  summary.ranks = comm.size();
  summary.phases_by_rank.clear();
  for (int rank = 0; rank < comm.size(); ++rank) {
    const double* row = table[rank];
    summary.phases_by_rank.push_back({row[0], row[1], row[2]});
    summary.train_seconds = std::max(summary.train_seconds, row[0] + row[1] + row[2]);
    summary.peak_rss_bytes = std::max(summary.peak_rss_bytes, static_cast<std::int64_t>(row[3]));
  }
  // The job lasts as long as its slowest rank.
  for (const PhaseSeconds& rank : summary.phases_by_rank) {
    result.profile.waiting +=
        (summary.train_seconds - rank.local - rank.communication - rank.solve) / comm.size();
  }
}

Result run_training(const Job& job, const Problem& problem, Trainer& trainer, Ledger& ledger,
                    Meter& meter) {
  return TrainingLoop(job, problem, trainer, ledger, meter).run();
}

}  // namespace bcdnet::solver
