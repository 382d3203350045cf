#pragma once

#include <optional>

#include "job/context.hpp"
#include "model/model.hpp"

namespace bcdnet::job {

/// Collective. The model of --init-from, if any, whose network `settings` then take. Throws
/// InputError if an option that was given contradicts it.
std::optional<model::Model> load_start(Context& context);

}  // namespace bcdnet::job
