// --advance and --positive. All that takes a communicator is collective.
#pragma once

#include <cstdint>
#include <vector>

#include "bcdnet/options.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/transforms/transforms.hpp"

namespace bcdnet::solver {

/// The power through which a state that spans decades is seen, until a search finds a better one.
inline constexpr double kUsualPower = 0.25;

/// The inputs that --advance names, in the order of the targets. Throws InputError.
std::vector<std::int64_t> state_inputs(const data::Shard& shard,
                                       const std::vector<std::string>& names);

/// The state, and how the network sees it and the positive columns. Throws InputError.
model::Transforms choose_constraints(const comm::Communicator& comm, const data::Shard& shard,
                                     const Options& options, double state_power = kUsualPower);

/// Widens the bounds of the increments to take in those of this data.
void bound_increments(const comm::Communicator& comm, const data::Shard& shard,
                      model::Transforms& transforms);

/// Adds those of `logarithms` whose columns the constraints leave open.
model::Transforms with_logarithms(model::Transforms constraints,
                                  const model::Transforms& logarithms);

/// The options that ask for them.
ConstraintOptions constraints_naming(const model::Transforms& transforms,
                                     const data::Schema& schema);

}  // namespace bcdnet::solver
