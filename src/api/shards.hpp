// Checks the caller's arrays and copies them into shards.
#pragma once

#include <string>

#include "bcdnet/dataset.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::api {

/// Local.
data::Shard unlabelled_shard(const Features& features, const data::Schema& schema);

/// Collective. If `expected` is given, the data must have its width and output names.
data::Shard labelled_shard(const comm::Communicator& comm, const Dataset& data,
                           const data::Schema* expected);

/// Collective. Throws InputError on all ranks unless each passes the root's `value`.
void require_same(const comm::Communicator& comm, const std::string& value,
                  const std::string& what);

}  // namespace bcdnet::api
