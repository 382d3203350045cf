#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "model/inference.hpp"
#include "report/console.hpp"
#include "report/records.hpp"

namespace bcdnet::cli {

ExitStatus run_evaluate(const comm::Communicator& comm, const Settings& settings) {
  const auto model = load_for_inference(comm, settings);
  const auto shard =
      data::load_for_schema(comm, settings.source, model.schema, data::Labels::required, log_note);
  const Score score = model::score(comm, model, shard);
  on_root(comm, [&] { report::print_result(report::evaluation_json(score, shard.total_rows)); });
  return ExitStatus::done;
}

}  // namespace bcdnet::cli
