// Recipes to try beside a preset's own. Each fills in only what the user has left open.
#pragma once

#include <optional>

#include "solver/single_network.hpp"

namespace bcdnet::solver {

/// For targets with little noise: lightly damped metrics, and no restraint. Empty if it does not
/// suit.
std::optional<Options> smooth_options(Options given, const data::Shard& shard, Scale scale);

/// If the user has left the model open and the rows are many, that recipe at the cost of `usual`.
std::optional<Options> smooth_default(const Job& job, const Options& given, const Setup& usual);

/// For a table that can afford more steps than its default takes: a deeper, narrower and smoother
/// network, on the inputs of `usual`. Empty if it does not suit.
std::optional<Options> deep_options(Options given, const Setup& usual);

}  // namespace bcdnet::solver
