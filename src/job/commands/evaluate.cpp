#include "bcdnet/errors.hpp"
#include "comm/node.hpp"
#include "job/commands/commands.hpp"
#include "job/paths.hpp"
#include "job/runs/time_steps.hpp"
#include "linalg/runtime.hpp"
#include "model/files/model_file.hpp"
#include "model/scoring/evaluation.hpp"
#include "report/records.hpp"
#include "report/roll_outs.hpp"

namespace bcdnet::job {

void run_evaluate(const Context& context) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  const linalg::Runtime runtime(comm::thread_count(comm, settings.options.execution.threads));
  const auto model = model::load_model(comm, model_path(settings.model));
  if (!settings.group.empty() && !model.schema.runs)
    throw InputError("--group is for a model that --advance trained on the next rows of its runs");
  const data::Shard shard = load_labelled(context, settings.source, model.schema);
  const model::Evaluation evaluation = model::evaluate(comm, model, shard);
  const std::optional<model::RollOuts> roll_outs = model::roll_out(comm, model, shard);
  context.print(report::evaluation_json(evaluation, roll_outs));
  if (!roll_outs) return;
  context.on_root([&] {
    if (const std::string warning = report::warning_of(*roll_outs); !warning.empty())
      context.notify()(warning);
  });
}

}  // namespace bcdnet::job
