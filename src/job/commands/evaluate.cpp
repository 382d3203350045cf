#include "comm/node.hpp"
#include "job/commands/commands.hpp"
#include "job/paths.hpp"
#include "linalg/runtime.hpp"
#include "model/files/model_file.hpp"
#include "model/scoring/evaluation.hpp"
#include "report/records.hpp"

namespace bcdnet::job {

void run_evaluate(const Context& context) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  const linalg::Runtime runtime(comm::thread_count(comm, settings.options.execution.threads));
  const auto model = model::load_model(comm, model_path(settings.model));
  auto shard = data::load_for_schema(comm, settings.source, model.schema, data::Labels::required,
                                     context.notify());
  shard.path = settings.source.path;
  context.print(report::evaluation_json(model::evaluate(comm, model, shard)));
}

}  // namespace bcdnet::job
