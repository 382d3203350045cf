#include <algorithm>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "cli/commands.hpp"
#include "comm/node.hpp"
#include "job/common.hpp"
#include "job/splits.hpp"
#include "job/warm_start.hpp"
#include "plan/calibration.hpp"
#include "plan/plan_table.hpp"
#include "report/console.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/memory.hpp"
#include "solver/setup/platform.hpp"
#include "solver/setup/settings.hpp"
#include "solver/train.hpp"

namespace bcdnet::cli {
namespace {

void check_plan(const config::PlanSettings& plan) {
  if (plan.ranks.empty() || std::ranges::min(plan.ranks) < 1)
    throw InputError("--ranks takes counts of 1 or more");
  if (plan.latency && *plan.latency < 0) throw InputError("--latency cannot be negative");
  if (plan.bandwidth && *plan.bandwidth <= 0) throw InputError("--bandwidth must be more than 0");
}

/// Synthetic data is never generated, so it may be as large as the real job's.
plan::Workload workload_of(const comm::Communicator& comm, config::Settings settings) {
  const std::optional<model::Model> start = job::load_start(comm, settings);
  plan::Workload work;
  work.program_bytes =
      comm.allreduce(static_cast<double>(comm::resident_bytes()), comm::Reduction::max);
  data::Schema schema;
  if (const auto shape = job::synthetic_shape(settings)) {
    schema = data::synthetic_schema(*shape);
    work.samples = shape->samples;
    work.stored_bytes =
        static_cast<double>(shape->samples) * static_cast<double>(shape->features + 4);
  } else {
    const data::TrainingData splits =
        job::load_splits(comm, settings, start ? &start->schema : nullptr);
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

ExitStatus run_plan(const comm::Communicator& comm, const config::Settings& settings) {
  solver::check(settings.options);
  job::check_data_settings(settings);
  const config::PlanSettings& plan = settings.plan;
  check_plan(plan);

  constexpr plan::Link kTypicalInfiniBand{2e-6, 10e9};
  plan::CostModel model{workload_of(comm, settings), {}, kTypicalInfiniBand};
  model.step = plan::measure_step(comm, model.work);
  std::string link_source = "assumed (run plan under mpirun to measure)";
  if (plan.latency && plan.bandwidth) {
    link_source = "given";
  } else if (comm.size() > 1) {
    model.link = plan::measure_link(comm, model.step);
    link_source = "measured";
  }
  if (plan.latency.has_value() != plan.bandwidth.has_value())
    link_source = "partly given, partly " + link_source;
  model.link = {plan.latency.value_or(model.link.latency_seconds),
                plan.bandwidth.value_or(model.link.bytes_per_second)};

  job::on_root(comm, [&] {
    report::print_result(plan.csv ? plan::plan_csv(model, plan.ranks)
                                  : plan::plan_text(model, plan.ranks, link_source));
  });
  return ExitStatus::done;
}

}  // namespace bcdnet::cli
