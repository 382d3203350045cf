#pragma once

#include <string>
#include <vector>

#include "bcdnet/options.hpp"
#include "comm/communicator.hpp"

namespace bcdnet::solver {

struct Platform {
  ExecutionOptions execution;     // with precision, back end and this rank's threads filled in
  std::int64_t memory_bytes = 0;  // what this rank may use
  std::vector<std::string> warnings;
  /// What the rank held when a whole search was found to fit. Its later networks count from that.
  std::optional<double> resident_bytes{};
};

Precision default_precision(const Options& options, bool has_fast_bf16, std::int64_t samples);

/// Collective. Makes the choices that depend on the machines, the same on every rank.
Platform choose_platform(const comm::Communicator& comm, const Options& options,
                         std::int64_t samples);

}  // namespace bcdnet::solver
