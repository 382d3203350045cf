#include "data/grids/empty_cells.hpp"

#include <algorithm>

#include "data/cells/marked.hpp"
#include "data/cells/strings.hpp"
#include "data/columns/identifiers.hpp"
#include "data/encoding/census.hpp"

namespace bcdnet::data {
namespace {

/// For each of `columns` of a table, whether it has values or its whole variable lacks them. That
/// is more likely a slip than a mask, and is dealt with as in any table.
std::vector<bool> cells_to_keep(const Grid& grid, const std::vector<std::int64_t>& columns,
                                const std::vector<std::int64_t>& missing, std::int64_t rows) {
  std::vector<std::int64_t> ends;
  for (const Field& field : grid.fields)
    ends.push_back((ends.empty() ? 0 : ends.back()) + field.width());
  const auto field_of = [&](std::size_t i) {
    return columns.empty() ? 0 : std::ranges::upper_bound(ends, columns[i]) - ends.begin();
  };
  std::set<std::int64_t> with_values;
  for (std::size_t i = 0; i < missing.size(); ++i) {
    if (missing[i] < rows) with_values.insert(field_of(i));
  }
  std::vector<bool> kept;
  for (std::size_t i = 0; i < missing.size(); ++i)
    kept.push_back(missing[i] < rows || !with_values.contains(field_of(i)));
  return kept;
}

}  // namespace

void skip_empty_targets(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  Cells& labels = raw.labels;
  Layout& layout = raw.known.layout;
  std::vector<bool> kept(labels.width, true);
  if (const Schema* schema = request.schema) {
    if (schema->empty_targets.empty() ||
        labels.width != schema->outputs() + std::ssize(schema->empty_targets))
      return;
    for (const auto& [place, name] : schema->empty_targets) kept[place] = false;
    return labels.keep_columns(kept);
  }
  const bool is_array = layout.columns > 0 ? !raw.known.grid.fields.empty() : labels.names.empty();
  if (!request.rules().heeds_grids() || !is_array || labels.width < 2 ||
      raw.derivatives.width > 0 || everywhere(comm, !labels.values.has_missing()))
    return;
  kept = cells_to_keep(raw.known.grid, layout.labels, survey_columns(comm, labels).missing,
                       comm.allreduce(labels.rows));
  if (std::ranges::count(kept, false) == 0) return;
  for (std::int64_t i = std::ssize(labels.names); i < labels.width; ++i)
    labels.names.push_back(fmt::format("y{}", i + 1));
  std::vector<std::string> names;
  for (std::int64_t i = 0; i < labels.width; ++i) {
    if (kept[i]) continue;
    const bool by_position = raw.known.grid.stores_positions && !layout.aliases.empty();
    raw.known.empty_targets[i] = by_position ? layout.aliases[layout.labels[i]] : labels.names[i];
    names.push_back(labels.names[i]);
    if (layout.columns > 0) raw.left_out[layout.labels[i]] = "always missing, and predicted so";
  }
  request.notify(Note::of_change(
      fmt::format("{}: skipped {} always missing, and will be predicted so: {}", raw.name,
                  names.size() == 1 ? "1 target cell that is"
                                    : fmt::format("{} target cells that are", names.size()),
                  shown_list(names))));
  labels.keep_columns(kept);
  labels.one_array = false;  // one-hot rows have no gaps
  keep_marked(layout.labels, kept);
}

void skip_empty_features(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  const Grid& grid = raw.known.grid;
  const Layout& layout = raw.known.layout;
  if (request.schema != nullptr || grid.fields.empty() || layout.columns == 0 ||
      raw.derivatives.width > 0)
    return;
  const std::int64_t rows = comm.allreduce(raw.features.rows);
  const std::vector<std::int64_t>& missing = raw.survey.missing;
  std::vector<bool> kept = cells_to_keep(grid, layout.features, missing, rows);
  // Nobody asked for a scalar that only carries attributes.
  const bool takes_all = grid.sampling.by_points && request.source.feature_columns.empty();
  for (std::size_t i = 0; i < kept.size() && takes_all; ++i) kept[i] = missing[i] < rows;
  if (std::ranges::count(kept, false) == 0 || std::ranges::count(kept, true) == 0) return;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < kept.size(); ++i) {
    if (kept[i]) continue;
    names.push_back(raw.features.names[i]);
    raw.left_out[layout.features[i]] = "always missing, so left out";
  }
  request.notify(Note::of_change(
      fmt::format("{}: skipped {} always missing: {}", raw.name,
                  names.size() == 1 ? "1 feature cell that is"
                                    : fmt::format("{} feature cells that are", names.size()),
                  shown_list(names))));
  remove_features(raw, kept);
}

}  // namespace bcdnet::data
