// How the cells of a typed column are spelled. Parquet, Arrow and Python's frames all come here, so
// that a model of one takes the others.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace bcdnet::data {

/// Of a timestamp, a time of day or a duration. `spell_moment` and `spell_time_of_day` take them.
double seconds_of_ticks(std::int64_t ticks, std::int64_t per_second);

/// When period `n` of pandas starts, in seconds. Its `type` is such as "period[Q-DEC]".
double period_start(std::string_view type, double n);

/// The column that holds one item of each list or array.
std::string item_name(std::string_view name, std::int64_t item);

}  // namespace bcdnet::data
