#pragma once

#include <optional>

#include "comm/communicator.hpp"
#include "config/settings.hpp"
#include "model/model.hpp"

namespace bcdnet::job {

/// Collective. The model of --init-from, if any, whose network `settings` then take. Throws
/// InputError if an option that was given contradicts it.
std::optional<model::Model> load_start(const comm::Communicator& comm, config::Settings& settings);

}  // namespace bcdnet::job
