// The data of --advance: from runs as a simulation wrote them to pairs of a state and the next.
#pragma once

#include <optional>

#include "job/context.hpp"

namespace bcdnet::job {

/// Has `source` read runs without labels, if that is what the job asks for. `start` is the schema
/// of --init-from, or null. Throws InputError if nothing tells a row's next state.
void ask_for_runs(const config::Settings& settings, const data::Schema* start,
                  data::Source& source);

/// The time of a simulation, by row.
struct Clock {
  std::string name;
  std::vector<double> times;
};

/// Collective. Takes the column that `ask_for_runs` has added from the kept ones, if it was found.
std::optional<Clock> take_clock(const Context& context, const data::Source& source,
                                data::Shard& shard);

/// Collective. Gives training rows without labels their targets, and keeps each run on one side of
/// every split. Their groups must have been read.
void prepare_time_steps(const Context& context, const std::optional<Clock>& clock,
                        data::Shard& train);

/// Collective. Rows to score, with their targets. If the schema has runs, they need --group, or
/// else the column that it remembers.
data::Shard load_labelled(const Context& context, data::Source source, const data::Schema& schema);

}  // namespace bcdnet::job
