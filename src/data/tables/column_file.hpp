// Reads tables that are stored column by column.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "comm/sharding.hpp"
#include "data/cells/cells.hpp"
#include "data/files/locate.hpp"
#include "data/tables/heading.hpp"

namespace bcdnet::data {

/// Consecutive cells of one column. One of the two lists is empty.
struct Stretch {
  std::vector<double> numbers;
  std::vector<std::string> texts;  // as a CSV file would spell them
};

class ColumnFile {
 public:
  struct Wanted {
    std::int64_t column = 0;
    bool as_text = false;
  };
  /// Receives some rows: a stretch for each wanted column.
  using Sink = std::function<void(std::int64_t rows, const std::vector<Stretch>&)>;

  ColumnFile() = default;
  ColumnFile(const ColumnFile&) = delete;
  ColumnFile& operator=(const ColumnFile&) = delete;
  virtual ~ColumnFile() = default;

  virtual const Heading& heading() const = 0;
  virtual std::int64_t rows() const = 0;
  virtual void read(comm::Range range, const std::vector<Wanted>& wanted, const Sink& sink) = 0;
  /// As `Array::checksum_share`.
  virtual std::uint32_t checksum_share() const { return 0; }
};

/// Parquet or Arrow.
std::unique_ptr<ColumnFile> open_arrow(const std::string& path, Format format,
                                       const Request& request);

using ColumnOpener = std::function<std::unique_ptr<ColumnFile>(const std::string& path)>;

/// Collective. Gives each rank an even share of the rows of all parts.
RawShard read_column_files(const comm::Communicator& comm, const Files& files,
                           const Request& request, const ColumnOpener& open);

}  // namespace bcdnet::data
