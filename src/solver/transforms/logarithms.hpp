// --log-inputs and --log-targets.
#pragma once

#include "bcdnet/options.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/transforms/transforms.hpp"

namespace bcdnet::solver {

bool is_automatic(const ColumnChoice& choice);

/// Which columns `auto` takes, of those that are never negative and span a decade.
enum class LogRule { less_skewed, all };

/// Collective. Throws InputError if a named column is unknown, or has no logarithm.
model::Transforms choose_logarithms(const comm::Communicator& comm, const data::Shard& shard,
                                    const LogarithmOptions& options,
                                    LogRule rule = LogRule::less_skewed);

/// The options that name just these columns, but for those of --positive.
LogarithmOptions options_naming(const model::Transforms& transforms, const data::Schema& schema);

}  // namespace bcdnet::solver
