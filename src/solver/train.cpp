#include "solver/train.hpp"

#include "linalg/runtime.hpp"
#include "solver/ensemble/ensemble.hpp"
#include "solver/setup/warm_start.hpp"
#include "solver/single_network.hpp"

namespace bcdnet::solver {

Result train(const comm::Communicator& comm, const Job& given) {
  Job job = given;
  if (job.start != nullptr) adopt_network(*job.start, job.options);
  check(job.options);
  const Platform platform = choose_platform(comm, job.options);
  const linalg::Runtime runtime(*platform.execution.threads, platform.execution.backend);
  return (job.options.ensemble > 1 ? train_ensemble : train_network)(comm, job, platform);
}

}  // namespace bcdnet::solver
