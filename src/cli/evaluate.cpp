#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "comm/node.hpp"
#include "linalg/runtime.hpp"
#include "model/inference.hpp"
#include "model/model_file.hpp"
#include "report/console.hpp"
#include "report/records.hpp"

namespace bcdnet::cli {

ExitStatus run_evaluate(const comm::Communicator& comm, const Settings& settings) {
  const linalg::Runtime runtime(comm::node_share(comm).threads);
  const auto model = model::load_model(comm, model_path(settings.model));
  const auto shard =
      data::load_for_schema(comm, settings.source, model.schema, data::Labels::required, log_note);
  const Score score = model::score(comm, model, shard);
  on_root(comm, [&] { report::print_result(report::evaluation_json(score, shard.total_rows)); });
  return ExitStatus::done;
}

}  // namespace bcdnet::cli
