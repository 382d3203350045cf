#include "data/tables/column_file.hpp"

#include <algorithm>

#include "data/arrays/array.hpp"
#include "data/cells/strings.hpp"
#include "data/files/detect.hpp"
#include "data/files/pieces.hpp"
#include "data/files/progress.hpp"
#include "data/limits.hpp"
#include "data/tables/plan.hpp"

namespace bcdnet::data {
namespace {

void read_rows_of(ColumnFile& file, const std::string& path, comm::Range range,
                  const TablePlan& plan, LoadProgress& progress, RawShard& raw) {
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
  if (auto dimensions = file.sample_dimensions()) origins.grids.push_back(*std::move(dimensions));

  file.read(range, wanted, [&](std::int64_t rows, std::span<const Strand> strands) {
    for (const auto& [cells, columns] : TablePlan::groups(raw, layout)) {
      append_strands(strands.first(columns->size()), rows, *cells);
      strands = strands.subspan(columns->size());
    }
    for (std::int64_t row = 0; row < rows && !strands.empty(); ++row) {
      for (const Strand& strand : strands) raw.kept.push_back(as_utf8(strand.text(row)));
    }
    progress.advance(rows);
  });
}

}  // namespace

RawShard read_column_files(const comm::Communicator& comm, const Files& files,
                           const Request& request, const ColumnOpener& open) {
  std::unique_ptr<TablePlan> plan;
  std::vector<std::int64_t> rows(files.parts.size());
  comm.agree([&] {
    plan =
        std::make_unique<TablePlan>(files.parts[0].path, open(files.parts[0])->heading(), request);
    // Parts of like sizes are then read by the rank that has just had them open.
    const comm::Range own = comm::even_share(std::ssize(rows), comm.rank(), comm.size());
    LoadProgress progress(request.source, request.notify, "measuring", own.size());
    for (std::int64_t i = own.begin; i < own.end; ++i, progress.advance(1))
      rows[i] = open(files.parts[i])->rows();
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
    for (Cells* cells : raw.all_cells()) cells->values.expect(own_rows * cells->width);
    // Several labels are targets, which end as doubles. Widening them later would need a copy.
    if (raw.labels.width > 1) raw.labels.values.widen_to(std::variant_size_v<Features> - 1);
    LoadProgress progress(request.source, request.notify, "reading", own_rows);
    for (const auto& [part, range] : pieces) {
      const std::unique_ptr<ColumnFile> file = open(files.parts[part]);
      read_rows_of(*file, files.parts[part].path, range, *plan, progress, raw);
      checksums[part] = file->checksum_share();
    }
  });
  verify_checksums(comm, files, checksums);
  raw.binary_table = true;
  raw.features.origins.unit = "row";
  raw.share_origins();
  plan->announce(request.source.table != nullptr ? "in memory" : format_title(files.format), raw);
  return raw;
}

}  // namespace bcdnet::data
