#include "bcdnet/job.hpp"

#include <map>
#include <set>

#include "api/model_state.hpp"
#include "api/shards.hpp"
#include "comm/mpi_handle.hpp"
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

job::Context context_of(const Job& asked, config::CommandId command) {
  job::Context context(
      asked.comm == MPI_COMM_NULL ? comm::Communicator::self() : comm::duplicate(asked.comm), asked,
      command);
  api::require_same(context.comm, shared_options(asked), "their options");
  return context;
}

}  // namespace

Results Job::train() const {
  job::Trained trained = job::run_train(context_of(*this, config::kTrain));
  return {Model(std::make_shared<Model::State>(Model::State{std::move(trained.model)})),
          std::move(trained.summary), std::move(trained.files)};
}

void Job::evaluate() const { job::run_evaluate(context_of(*this, config::kEvaluate)); }
void Job::predict() const { job::run_predict(context_of(*this, config::kPredict)); }
void Job::inspect() const { job::run_inspect(context_of(*this, config::kInspect)); }
void Job::export_onnx() const { job::run_export(context_of(*this, config::kExport)); }
void Job::report() const { job::run_report(context_of(*this, config::kReport)); }
void Job::plan() const { job::run_plan(context_of(*this, config::kPlan)); }

}  // namespace bcdnet
