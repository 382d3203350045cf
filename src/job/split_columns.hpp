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

/// Has `source` keep the columns of --group and --order-by.
void keep_split_columns(const config::Settings& settings, data::Source& source);

/// Collective. Reads the cells as a table of their own, and so by the rules for any feature. Throws
/// InputError, which names `option`, unless all are numbers or all are dates.
std::vector<double> as_times(const comm::Communicator& comm, const data::Source& source,
                             const std::string& name, const std::vector<std::string>& cells,
                             const std::string& option);

}  // namespace bcdnet::job
