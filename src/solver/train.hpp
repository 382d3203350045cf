#pragma once

#include <functional>
#include <string>

#include "bcdnet/options.hpp"
#include "bcdnet/summary.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::solver {

struct Start {
  Options options;     // with every choice filled in
  std::string kernel;  // for example "OpenBLAS 0.3.21 SkylakeX"
  std::int64_t train_samples = 0;
  std::int64_t validation_samples = 0;
};

/// Each is optional and is called on every rank. Time spent in them is not training time.
struct Observer {
  std::function<void(const Start&)> on_start;
  std::function<void(double fraction_of_run)> on_step;
  /// Returning false on any rank ends the run on all of them. An exception on any rank is thrown
  /// on all of them.
  std::function<bool(const EpochRecord&)> on_epoch;
  std::function<void(const std::string&)> on_warning;
};

struct Job {
  Options options;
  const data::Shard* train = nullptr;
  const data::Shard* test = nullptr;  // optional: scored after each epoch, never steers the run
  Observer observer;
};

struct Result {
  model::Model model;
  Summary summary;
};

/// Throws InputError, in the command line's names, for a value out of range, a list of the wrong
/// length or settings that contradict each other. Needs no data; `train` calls it too.
void check(const Options& options);

/// Collective. Every rank receives the same result.
Result train(const comm::Communicator& comm, const Job& job);

}  // namespace bcdnet::solver
