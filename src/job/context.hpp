#pragma once

#include <functional>
#include <string>

#include "bcdnet/job.hpp"
#include "comm/communicator.hpp"
#include "config/table.hpp"

namespace bcdnet::job {

/// What every command works with.
struct Context {
  /// Collective. Reads the options, and the config file that they name. Throws InputError unless
  /// they suit the command.
  Context(comm::Communicator ranks, const Job& asked, config::CommandId id);

  /// Collective. Runs `work` on the root alone; if it throws, every rank throws.
  void on_root(const std::function<void()>& work) const;
  /// Collective. Hands the root's text to the caller.
  void print(const std::string& text) const;
  /// Writes to the caller's log.
  data::Notify notify() const;

  comm::Communicator comm;
  const Job& caller;
  config::Settings settings;
};

}  // namespace bcdnet::job
