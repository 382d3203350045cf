// Each command runs on every rank, and reports failure by exception.
#pragma once

#include "comm/communicator.hpp"
#include "config/settings.hpp"

namespace bcdnet::cli {

enum class ExitStatus { done = 0, failed = 1, bad_input = 2, interrupted = 75 };

ExitStatus run_train(const comm::Communicator& comm, config::Settings settings);
ExitStatus run_evaluate(const comm::Communicator& comm, const config::Settings& settings);
ExitStatus run_predict(const comm::Communicator& comm, const config::Settings& settings);
ExitStatus run_inspect(const comm::Communicator& comm, const config::Settings& settings);
ExitStatus run_export(const comm::Communicator& comm, const config::Settings& settings);
ExitStatus run_report(const comm::Communicator& comm, const config::Settings& settings);
ExitStatus run_plan(const comm::Communicator& comm, const config::Settings& settings);

}  // namespace bcdnet::cli
