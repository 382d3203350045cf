#include "bcdnet/job.hpp"

#include <map>
#include <set>

#include "api/model_state.hpp"
#include "api/shards.hpp"
#include "comm/deferred_failure.hpp"
#include "comm/together.hpp"
#include "job/commands/commands.hpp"

namespace bcdnet {
namespace {

/// The others may describe a rank's own node.
std::string shared_options(const Job& asked) {
  const std::set<std::string> own{"threads",         "memory", "backend", "config", "out",
                                  "validation-data", "data",   "labels",  "test",   "test-labels"};
  std::string shared;
  for (const auto& [name, value] : std::map(asked.options.begin(), asked.options.end())) {
    if (!own.contains(name)) shared += name + '=' + value + '\n';
  }
  return asked.validation_table != nullptr ? shared + "a validation table" : shared;
}

/// A callback that throws on one rank asks all to stop, and its exception waits until they have.
Job with_guarded_callbacks(const Job& asked, comm::DeferredFailure& failure) {
  Job job = asked;
  job.log = failure.guarded(asked.log);
  job.status = failure.guarded(asked.status);
  job.interrupted = [&] {
    bool wanted = false;
    failure.attempt([&] { wanted = asked.interrupted && asked.interrupted(); });
    return wanted || failure.occurred();
  };
  return job;
}

void run_command(const Job& asked, config::CommandId command,
                 const std::function<void(job::Context)>& run) {
  if (asked.comm == MPI_COMM_NULL) return run({comm::Communicator::self(), asked, command});
  comm::run_together(asked.comm, [&](const comm::Communicator& ranks) {
    comm::DeferredFailure failure;
    const Job guarded = with_guarded_callbacks(asked, failure);
    job::Context context(ranks, guarded, command);
    api::require_same(ranks, shared_options(asked), "their options");
    run(std::move(context));
    failure.rethrow_everywhere(ranks);
  });
}

}  // namespace

Results Job::train() const {
  job::Trained trained;
  run_command(*this, config::kTrain,
              [&](job::Context context) { trained = job::run_train(std::move(context)); });
  return {Model(std::make_shared<Model::State>(Model::State{std::move(trained.model)})),
          std::move(trained.summary), std::move(trained.files)};
}

void Job::evaluate() const { run_command(*this, config::kEvaluate, job::run_evaluate); }
void Job::predict() const { run_command(*this, config::kPredict, job::run_predict); }
void Job::inspect() const { run_command(*this, config::kInspect, job::run_inspect); }
void Job::export_onnx() const { run_command(*this, config::kExport, job::run_export); }
void Job::report() const { run_command(*this, config::kReport, job::run_report); }
void Job::plan() const { run_command(*this, config::kPlan, job::run_plan); }

}  // namespace bcdnet
