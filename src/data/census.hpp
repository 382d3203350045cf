// Facts about whole columns. Each function is collective and gives one answer on any rank count.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/cells.hpp"

namespace bcdnet::data {

/// The columns that hold text. Refuses a word in a column that is mostly numbers.
std::vector<std::int64_t> text_columns(const comm::Communicator& comm, const Cells& cells);

struct Tally {
  std::vector<std::string> values;  // numbers in rising order, then words in byte order
  std::vector<std::int64_t> counts;
};

/// The distinct values of a column. If there are more than `limit`, only that much is certain.
Tally tally(const comm::Communicator& comm, const Cells& cells, std::int64_t column,
            std::int64_t limit);

Survey survey_columns(const comm::Communicator& comm, const Cells& cells);

/// The mean of the values present in each column, or 0 if there are none.
std::vector<double> column_means(const comm::Communicator& comm, const Cells& cells,
                                 const Survey& survey);

/// Whether `holds` is true on every rank.
inline bool everywhere(const comm::Communicator& comm, bool holds) {
  return comm.allreduce<std::int64_t>(holds ? 0 : 1) == 0;
}

}  // namespace bcdnet::data
