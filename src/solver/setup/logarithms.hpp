// --log-inputs and --log-targets. A method never knows of them: it trains on a copy of the data in
// which the logarithms have been taken.
#pragma once

#include <optional>

#include "bcdnet/options.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/logarithms.hpp"

namespace bcdnet::solver {

bool is_automatic(const ColumnChoice& choice);

/// Which columns `auto` takes, of those that are never negative and span a decade.
enum class LogRule { less_skewed, all };

/// Collective. Throws InputError if a named column is unknown, or has no logarithm.
model::Logarithms choose_logarithms(const comm::Communicator& comm, const data::Shard& shard,
                                    const LogarithmOptions& options,
                                    LogRule rule = LogRule::less_skewed);

/// The options that name just these columns.
LogarithmOptions options_naming(const model::Logarithms& logarithms, const data::Schema& schema);

/// A data set as the network sees it.
class LoggedShard {
 public:
  /// Collective. Throws InputError for a value outside a logarithm's domain.
  LoggedShard(const comm::Communicator& comm, const data::Shard& shard,
              const model::Logarithms& logarithms);

  const data::Shard& get() const { return copy_ ? *copy_ : *original_; }

 private:
  const data::Shard* original_;
  std::optional<data::Shard> copy_;
};

}  // namespace bcdnet::solver
