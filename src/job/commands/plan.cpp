#include <algorithm>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "comm/node.hpp"
#include "job/commands/commands.hpp"
#include "job/splits.hpp"
#include "job/warm_start.hpp"
#include "plan/calibration.hpp"
#include "plan/plan_table.hpp"
#include "solver/joint/size.hpp"
#include "solver/search/nominal_cost.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/memory.hpp"
#include "solver/setup/platform.hpp"
#include "solver/setup/settings.hpp"
#include "solver/train.hpp"

namespace bcdnet::job {
namespace {

void check_plan(const config::PlanSettings& plan) {
  if (plan.ranks.empty() || std::ranges::min(plan.ranks) < 1)
    throw InputError("--ranks takes counts of 1 or more");
  if (plan.latency && *plan.latency < 0) throw InputError("--latency cannot be negative");
  if (plan.bandwidth && *plan.bandwidth <= 0) throw InputError("--bandwidth must be more than 0");
}

/// Synthetic data is never generated, so it may be as large as the real job's.
plan::Workload workload_of(Context& context) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  const std::optional<model::Model> start = load_start(context);
  plan::Workload work;
  work.program_bytes =
      comm.allreduce(static_cast<double>(comm::resident_bytes()), comm::Reduction::max);
  data::Schema schema;
  Options options = settings.options;
  if (auto shape = synthetic_shape(settings)) {
    if (options.preset == Preset::simulation) throw InputError("--preset simulation needs --data");
    shape->task = plan::synthetic_task(options);
    schema = data::synthetic_schema(*shape);
    // These images are mostly noise, so no subspace would be kept.
    options.anchored.input_rank = std::max(options.anchored.input_rank, 0);
    work.samples = shape->samples;
    work.stored_bytes =
        static_cast<double>(shape->samples) * static_cast<double>(shape->features + 4);
  } else {
    const data::TrainingData splits = load_splits(context, start ? &start->schema : nullptr);
    schema = splits.train.schema;
    solver::Job job;
    job.options = options;
    job.train = &splits.train;
    job.start = start ? &*start : nullptr;
    const solver::Settled settled = solver::settle_defaults(comm, job);
    options = settled.options;
    work.pilots = settled.pilots;
    work.graded_inputs = settled.graded_inputs;
    options.execution = settings.options.execution;
    work.samples = splits.train.total_rows;
    work.sparse_inputs = schema.width - schema.dense_width();
    work.non_zeros =
        std::max<Index>(comm.allreduce(std::ssize(splits.train.sparse.inputs)) / work.samples, 1);
    work.stored_bytes = comm.allreduce(solver::stored_bytes(splits.train) +
                                       (splits.test ? solver::stored_bytes(*splits.test) : 0));
  }
  work.options = solver::with_defaults(options, schema, work.samples);
  work.options.execution.threads = settings.options.execution.threads.value_or(1);
  work.options.execution = solver::choose_platform(comm, work.options, work.samples).execution;
  work.architecture = solver::architecture_of(work.options, schema);
  if (work.options.method == Method::joint) solver::joint::require_small({}, work.architecture);
  work.samples -=
      static_cast<Index>(static_cast<double>(work.samples) * *work.options.stopping.validation);
  if (work.options.method == Method::anchored)
    work.nominal_step_seconds =
        solver::nominal_cost(work.options, schema, work.samples, work.graded_inputs).step;
  work.budget = settings.options.budget;
  work.options.budget.reset();
  return work;
}

}  // namespace

void run_plan(Context context) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  solver::check(settings.options);
  check_data_settings(settings);
  const config::PlanSettings& plan = settings.plan;
  check_plan(plan);
  if (std::isinf(settings.options.budget.value_or(0)))
    throw InputError("--budget all depends on the job's cores and time limit; give plan a time");

  constexpr plan::Link kTypicalInfiniBand{2e-6, 10e9};
  plan::CostModel model{workload_of(context), {}, kTypicalInfiniBand};
  model.step = plan::measure_step(comm, model.work);
  if (model.work.pilots > 0) model.pilot_step = plan::measure_step(comm, model.work.of_pilot());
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

  if (settings.options.preset == Preset::simulation) {
    context.on_root([&] {
      context.notify()(
          "this is the first of the networks that the search tries; groups of ranks train them "
          "side by side");
    });
  }
  context.print(plan.csv ? plan::plan_csv(model, plan.ranks)
                         : plan::plan_text(model, plan.ranks, link_source));
}

}  // namespace bcdnet::job
