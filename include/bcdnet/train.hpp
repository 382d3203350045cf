#pragma once

#include <mpi.h>

#include <functional>
#include <string>

#include "bcdnet/dataset.hpp"
#include "bcdnet/errors.hpp"
#include "bcdnet/model.hpp"
#include "bcdnet/options.hpp"
#include "bcdnet/summary.hpp"

namespace bcdnet {

/// Optional ways to watch a run.
struct Monitor {
  /// Scored after each epoch; never steers the run. Give it on all ranks or on none.
  const Dataset* test = nullptr;
  /// Returning false on any rank ends the run on all of them.
  std::function<bool(const EpochRecord&)> on_epoch;
  std::function<void(const std::string&)> on_warning;
};

struct Run {
  Model model;
  Summary summary;
};

/// Collective over `comm`, which stays the caller's. Every rank passes the same options and
/// receives the same result. Bad options or data on any rank throw InputError on all of them.
Run train(MPI_Comm comm, const Dataset& data, const Options& options, const Monitor& monitor = {});

}  // namespace bcdnet
