// The columns of --group and --order-by.
#pragma once

#include "config/settings.hpp"

namespace bcdnet::job {

/// The source of the training data, which must also bring along the cells of those columns.
data::Source training_source(const config::Settings& settings);

/// Collective. Gives `shard`, which was read from that source, its groups and times.
void read_split_columns(const comm::Communicator& comm, const config::Settings& settings,
                        data::Shard& shard);

}  // namespace bcdnet::job
