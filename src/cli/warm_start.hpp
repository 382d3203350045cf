#pragma once

#include <optional>

#include "cli/options/settings.hpp"
#include "comm/communicator.hpp"
#include "model/model.hpp"

namespace bcdnet::cli {

/// Collective. The model of --init-from, if any, whose network `settings` then take. Throws
/// InputError if an option that was given contradicts it.
std::optional<model::Model> load_start(const comm::Communicator& comm, Settings& settings);

}  // namespace bcdnet::cli
