// Finds the cells of a column among the levels or labels of a schema.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"
#include "data/columns/spellings.hpp"

namespace bcdnet::data {

/// All but `positions` is the same on every rank.
struct Lookup {
  static constexpr std::int32_t kUnseen = Vocabulary::kUnseen;

  std::vector<std::int32_t> positions;  // by row; kUnseen also for a missing value
  std::int64_t unseen = 0;
  std::int64_t loose = 0;
  std::vector<std::string> unseen_values;  // the first few
  std::vector<std::string> loose_matches;  // the first few, as "'A' for 'a'"
};

/// Collective.
Lookup look_up(const comm::Communicator& comm, const Cells& cells, std::int64_t column,
               const std::vector<std::string>& known, Rules rules);

/// Names the values that matched loosely, and those that did not match and met `fate`.
void note_lookup(const Lookup& found, const std::string& file, const std::string& column,
                 const char* noun, const char* fate, const Notify& notify);

}  // namespace bcdnet::data
