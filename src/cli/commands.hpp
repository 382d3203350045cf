// Each command runs on every rank, and reports failure by exception.
#pragma once

#include "cli/options/settings.hpp"
#include "comm/communicator.hpp"

namespace bcdnet::cli {

enum class ExitStatus { done = 0, failed = 1, bad_input = 2, interrupted = 75 };

ExitStatus run_train(const comm::Communicator& comm, Settings settings);
ExitStatus run_evaluate(const comm::Communicator& comm, const Settings& settings);
ExitStatus run_predict(const comm::Communicator& comm, const Settings& settings);
ExitStatus run_inspect(const comm::Communicator& comm, const Settings& settings);
ExitStatus run_export(const comm::Communicator& comm, const Settings& settings);
ExitStatus run_report(const comm::Communicator& comm, const Settings& settings);
ExitStatus run_plan(const comm::Communicator& comm, const Settings& settings);

}  // namespace bcdnet::cli
