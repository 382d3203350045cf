#include "cli/commands.hpp"
#include "comm/node.hpp"
#include "job/common.hpp"
#include "linalg/runtime.hpp"
#include "model/evaluation.hpp"
#include "model/model_file.hpp"
#include "report/console.hpp"
#include "report/records.hpp"

namespace bcdnet::cli {

ExitStatus run_evaluate(const comm::Communicator& comm, const config::Settings& settings) {
  const linalg::Runtime runtime(comm::node_share(comm).threads);
  const auto model = model::load_model(comm, job::model_path(settings.model));
  const auto shard = data::load_for_schema(comm, settings.source, model.schema,
                                           data::Labels::required, job::log_note);
  const model::Evaluation evaluation = model::evaluate(comm, model, shard);
  job::on_root(comm, [&] { report::print_result(report::evaluation_json(evaluation)); });
  return ExitStatus::done;
}

}  // namespace bcdnet::cli
