// The words and numbers that --missing names.
#pragma once

#include <functional>

#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Collective. Makes the numbers that pass `test` missing, and counts them by column.
std::vector<std::int64_t> blank_numbers(
    const comm::Communicator& comm, Cells& cells,
    const std::function<bool(double value, std::int64_t column)>& test);

/// Collective. --missing may name numbers, such as -999.
void blank_sentinels(const comm::Communicator& comm, Cells& cells, const Request& request);

/// Collective. A word of --missing that no cell held is likely a slip.
void note_unmet_words(const comm::Communicator& comm, RawShard& raw, const Request& request);

}  // namespace bcdnet::data
