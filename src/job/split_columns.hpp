// The columns of --group and --order-by.
#pragma once

#include "config/settings.hpp"

namespace bcdnet::job {

/// The source of the training data, as the job needs it read: with the cells of those columns, and
/// with the task and the labels that its loss and its method take.
data::Source training_source(const config::Settings& settings);

/// Collective. Gives `shard`, which was read from that source, its groups and times.
void read_split_columns(const comm::Communicator& comm, const config::Settings& settings,
                        data::Shard& shard);

}  // namespace bcdnet::job
