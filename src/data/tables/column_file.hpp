// Reads tables that are stored column by column.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "comm/sharding.hpp"
#include "data/arrays/block.hpp"
#include "data/files/locate.hpp"
#include "data/tables/heading.hpp"

namespace bcdnet::data {

class ColumnFile {
 public:
  struct Wanted {
    std::int64_t column = 0;
    bool as_text = false;
  };
  /// Receives some rows: a strand for each wanted column.
  using Sink = std::function<void(std::int64_t rows, std::span<const Strand>)>;

  ColumnFile() = default;
  ColumnFile(const ColumnFile&) = delete;
  ColumnFile& operator=(const ColumnFile&) = delete;
  virtual ~ColumnFile() = default;

  virtual const Heading& heading() const = 0;
  virtual std::int64_t rows() const = 0;
  virtual void read(comm::Range range, const std::vector<Wanted>& wanted, const Sink& sink) = 0;
  /// Those that the rows run through, if the format names them.
  virtual std::optional<std::vector<Dimension>> sample_dimensions() const { return std::nullopt; }
  /// As `Array::checksum_share`.
  virtual std::uint32_t checksum_share() const { return 0; }
};

/// Parquet or Arrow.
std::unique_ptr<ColumnFile> open_arrow(const std::string& path, Format format,
                                       const Request& request);

using ColumnOpener = std::function<std::unique_ptr<ColumnFile>(const Part& part)>;

/// Collective. Gives each rank an even share of the rows of all parts.
RawShard read_column_files(const comm::Communicator& comm, const Files& files,
                           const Request& request, const ColumnOpener& open);

}  // namespace bcdnet::data
