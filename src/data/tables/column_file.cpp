#include "data/tables/column_file.hpp"

#include <algorithm>

#include "data/arrays/array.hpp"
#include "data/cells/strings.hpp"
#include "data/files/detect.hpp"
#include "data/files/pieces.hpp"
#include "data/limits.hpp"
#include "data/tables/plan.hpp"

namespace bcdnet::data {
namespace {

void append_stretches(std::span<const Stretch> stretches, std::int64_t rows, Cells& cells) {
  std::vector<double> line(stretches.size());
  for (std::int64_t row = 0; row < rows && !line.empty(); ++row) {
    for (std::int64_t column = 0; column < cells.width; ++column) {
      const Stretch& stretch = stretches[column];
      line[column] = stretch.texts.empty() ? stretch.numbers[row]
                                           : cells.interpret(column, stretch.texts[row]);
    }
    cells.append_row(line);
  }
}

void read_rows_of(ColumnFile& file, const std::string& path, comm::Range range,
                  const TablePlan& plan, RawShard& raw) {
  const Layout layout = plan.layout_of(path, file.heading());
  std::vector<ColumnFile::Wanted> wanted;
  for (const auto& [cells, columns] : TablePlan::groups(raw, layout)) {
    for (const std::int64_t column : *columns) wanted.push_back({column, false});
  }
  for (const std::int64_t column : plan.kept_of(path, file.heading())) {
    wanted.push_back({column, true});
  }
  Origins& origins = raw.features.origins;
  origins.add(raw.features.rows, std::ssize(origins.parts), range.begin + 1);
  origins.parts.push_back(path);

  file.read(range, wanted, [&](std::int64_t rows, std::span<const Stretch> stretches) {
    for (const auto& [cells, columns] : TablePlan::groups(raw, layout)) {
      append_stretches(stretches.first(columns->size()), rows, *cells);
      stretches = stretches.subspan(columns->size());
    }
    for (std::int64_t row = 0; row < rows; ++row) {
      for (const Stretch& stretch : stretches) raw.kept.push_back(as_utf8(stretch.texts[row]));
    }
  });
}

}  // namespace

RawShard read_column_files(const comm::Communicator& comm, const Files& files,
                           const Request& request, const ColumnOpener& open) {
  std::unique_ptr<TablePlan> plan;
  std::vector<std::int64_t> rows(files.parts.size());
  comm.agree([&] {
    plan = std::make_unique<TablePlan>(files.parts[0].path, open(files.parts[0].path)->heading(),
                                       request);
    for (std::size_t i = comm.rank(); i < rows.size(); i += comm.size()) {
      rows[i] = open(files.parts[i].path)->rows();
    }
  });
  comm.allreduce(std::span(rows));
  const std::vector<Piece> pieces = own_pieces(comm, rows);

  RawShard raw;
  std::vector<std::uint32_t> checksums(files.parts.size());
  comm.agree([&] {
    plan->start(raw);
    const std::int64_t own_rows = total_size(pieces);
    require_memory(static_cast<double>(own_rows) * static_cast<double>(raw.features.width),
                   files.name);
    raw.features.values.expect(own_rows * raw.features.width);
    for (const auto& [part, range] : pieces) {
      const std::unique_ptr<ColumnFile> file = open(files.parts[part].path);
      read_rows_of(*file, files.parts[part].path, range, *plan, raw);
      checksums[part] = file->checksum_share();
    }
  });
  verify_checksums(comm, files, checksums);
  raw.binary_table = true;
  raw.features.origins.unit = "row";
  raw.share_origins();
  plan->announce(format_title(files.format), raw);
  return raw;
}

}  // namespace bcdnet::data
