#include <algorithm>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "cli/splits.hpp"
#include "cli/warm_start.hpp"
#include "comm/node.hpp"
#include "report/calibration.hpp"
#include "report/console.hpp"
#include "report/plan_table.hpp"
#include "solver/memory.hpp"
#include "solver/platform.hpp"
#include "solver/settings.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/train.hpp"

namespace bcdnet::cli {
namespace {

void check_plan(const PlanSettings& plan) {
  if (plan.ranks.empty() || std::ranges::min(plan.ranks) < 1)
    throw InputError("--ranks takes counts of 1 or more");
  if (plan.latency && *plan.latency < 0) throw InputError("--latency cannot be negative");
  if (plan.bandwidth && *plan.bandwidth <= 0) throw InputError("--bandwidth must be more than 0");
}

/// Synthetic data is never generated, so it may be as large as the real job's.
report::Workload workload_of(const comm::Communicator& comm, Settings settings) {
  const std::optional<model::Model> start = load_start(comm, settings);
  report::Workload work;
  work.program_bytes =
      comm.allreduce(static_cast<double>(comm::resident_bytes()), comm::Reduction::max);
  data::Schema schema;
  if (const auto shape = synthetic_shape(settings)) {
    schema = solver::synthetic_schema(*shape);
    work.samples = shape->samples;
    work.stored_bytes =
        static_cast<double>(shape->samples) * static_cast<double>(shape->features + 4);
  } else {
    const data::TrainingData splits = load_splits(comm, settings, start ? &start->schema : nullptr);
    schema = splits.train.schema;
    work.samples = splits.train.total_rows;
    work.stored_bytes = comm.allreduce(solver::stored_bytes(splits.train) +
                                       (splits.test ? solver::stored_bytes(*splits.test) : 0));
  }
  work.options = solver::with_defaults(settings.options, schema, work.samples);
  work.options.execution.threads = settings.options.execution.threads.value_or(1);
  work.options.execution = solver::choose_platform(comm, work.options).execution;
  work.architecture = solver::architecture_of(work.options, schema);
  work.samples -=
      static_cast<Index>(static_cast<double>(work.samples) * *work.options.stopping.validation);
  return work;
}

}  // namespace

ExitStatus run_plan(const comm::Communicator& comm, const Settings& settings) {
  solver::check(settings.options);
  check_data_settings(settings);
  const PlanSettings& plan = settings.plan;
  check_plan(plan);

  constexpr report::Link kTypicalInfiniBand{2e-6, 10e9};
  report::CostModel model{workload_of(comm, settings), {}, kTypicalInfiniBand};
  model.step = report::measure_step(comm, model.work);
  std::string link_source = "assumed (run plan under mpirun to measure)";
  if (plan.latency && plan.bandwidth) {
    link_source = "given";
  } else if (comm.size() > 1) {
    model.link = report::measure_link(comm, model.step);
    link_source = "measured";
  }
  if (plan.latency.has_value() != plan.bandwidth.has_value())
    link_source = "partly given, partly " + link_source;
  model.link = {plan.latency.value_or(model.link.latency_seconds),
                plan.bandwidth.value_or(model.link.bytes_per_second)};

  on_root(comm, [&] {
    report::print_result(plan.csv ? report::plan_csv(model, plan.ranks)
                                  : report::plan_text(model, plan.ranks, link_source));
  });
  return ExitStatus::done;
}

}  // namespace bcdnet::cli
