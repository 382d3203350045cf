#include "bcdnet/job.hpp"

#include "api/model_state.hpp"
#include "api/shards.hpp"
#include "comm/mpi_handle.hpp"
#include "job/commands.hpp"

namespace bcdnet {
namespace {

job::Context context_of(const Job& asked, config::CommandId command) {
  const comm::Communicator ranks =
      asked.comm == MPI_COMM_NULL ? comm::Communicator::self() : comm::duplicate(asked.comm);
  std::string shared;
  for (const auto& [name, value] : asked.options) {
    // These may describe a rank's own node.
    const bool is_own = name == "threads" || name == "memory" || name == "data" ||
                        name == "labels" || name == "test" || name == "test-labels";
    shared += name + '=' + (is_own || name == "out" ? "" : value) + '\n';
  }
  api::require_same(ranks, shared, "their options");
  return {ranks, asked, command};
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
