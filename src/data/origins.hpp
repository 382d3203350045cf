#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "data/grids/grid.hpp"

namespace bcdnet::comm {
class Communicator;
}

namespace bcdnet::data {

/// In --group and --keep, a column that holds each row's file name.
inline constexpr std::string_view kFileColumn = "@file";

/// Remembers the file and the line, or other place, of each row.
struct Origins {
  /// From `row` on, rows follow one another at `position`, `position + 1`, ... of file `part`.
  struct Run {
    std::int64_t row = 0;
    std::int64_t part = 0;
    std::int64_t position = 0;  // from 1
  };

  std::vector<std::string> parts;
  std::string unit = "line";  // empty if a position is a point of `grids`
  std::vector<Run> runs;
  std::vector<std::vector<Dimension>> grids{};  // each part's sample dimensions, if it names them
  std::vector<std::string> paths{};             // of the parts, if `parts` say more than that
  std::size_t folder_bytes = 0;  // with which the paths of the whole data set all start

  void add(std::int64_t row, std::int64_t part, std::int64_t position);
  /// The run of this row alone.
  Run find(std::int64_t row) const;
  /// For example "train.csv, line 12", or "run_3.nc, time[11], lat[0]".
  std::string place(std::int64_t row) const;
  const std::string& path(std::int64_t part) const { return (paths.empty() ? parts : paths)[part]; }
  /// What kFileColumn holds. It is the same wherever the data set lies.
  std::string file_name(std::int64_t part) const { return path(part).substr(folder_bytes); }
};

/// Those of some of the rows, in this order.
Origins origins_of_rows(const Origins& all, const std::vector<std::int64_t>& rows);

/// Collective. The origins of all ranks' rows, by their place in the data set, given this rank's
/// and its first row. Null if they would take much memory.
std::shared_ptr<const Origins> gather_origins(const comm::Communicator& comm, const Origins& own,
                                              std::int64_t first_row);

}  // namespace bcdnet::data
