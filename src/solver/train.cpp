#include "solver/train.hpp"

#include <limits>

#include "linalg/runtime.hpp"
#include "solver/ensemble/ensemble.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/warm_start.hpp"
#include "solver/single_network.hpp"

namespace bcdnet::solver {

Result train(const comm::Communicator& comm, const Job& given) {
  Job job = given;
  if (job.start != nullptr) adopt_network(*job.start, job.options);
  check(job.options);
  job.options.preset = preset_for(job.options, job.train->schema);
  const Platform platform = choose_platform(comm, job.options, job.train->total_rows);
  const linalg::Runtime runtime(*platform.execution.threads, platform.execution.backend);
  return (job.options.ensemble > 1 ? train_ensemble : train_network)(comm, job, platform);
}

Options settle_defaults(const comm::Communicator& comm, Job job) {
  job.options.preset = preset_for(job.options, job.train->schema);
  job.options.execution.memory_bytes = std::numeric_limits<std::int64_t>::max();
  if (job.options.ensemble > 1) job.fold = Fold{0, job.options.ensemble, job.options.seed};
  const Platform platform = choose_platform(comm, job.options, job.train->total_rows);
  const linalg::Runtime runtime(*platform.execution.threads, platform.execution.backend);
  Ledger ledger;
  return set_up(comm, job, platform, ledger).options;
}

}  // namespace bcdnet::solver
