#include "job/split_columns.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bcdnet/errors.hpp"
#include "bcdnet/table.hpp"
#include "data/cells/numbers.hpp"
#include "data/cells/strings.hpp"
#include "data/cells/unicode.hpp"
#include "model/loss.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::job {
namespace {

std::vector<std::string> kept_cells(const data::Shard& shard, std::size_t column) {
  std::vector<std::string> cells;
  for (std::size_t i = column; i < shard.kept.size(); i += shard.kept_names.size())
    cells.push_back(data::as_word(shard.kept[i]));
  return cells;
}

/// FNV-1a, cut to what a double holds. 7 and 7.0 are one group, as they would be one level.
std::int64_t group_hash(std::string_view name) {
  const std::size_t point = name.find('.');
  if (point != std::string_view::npos && data::parse_number(name) &&
      name.find_first_not_of('0', point + 1) == std::string_view::npos)
    name = name.substr(0, point);
  std::uint64_t hash = 0xcbf29ce484222325U;
  for (const unsigned char byte : data::composed(name)) hash = (hash ^ byte) * 0x100000001b3U;
  return static_cast<std::int64_t>((hash ^ (hash >> 53U)) % (std::uint64_t{1} << 53U));
}

/// The names of files need no cell in each row.
bool has_group_column(const config::Settings& settings) {
  return !settings.group.empty() && settings.group != data::kFileColumn;
}

void group_by_file(data::Shard& shard) {
  const std::vector<data::Origins::Run>& runs = shard.origins.runs;
  shard.groups.reserve(shard.rows);
  for (std::size_t i = 0; i < runs.size(); ++i) {
    shard.groups.resize(i + 1 < runs.size() ? runs[i + 1].row : shard.rows,
                        group_hash(data::as_word(shard.origins.file_name(runs[i].part))));
  }
}

void refuse_empty_cells(const comm::Communicator& comm, const data::Shard& shard,
                        const std::vector<std::string>& cells, const std::string& option) {
  comm.agree([&] {
    const auto empty = std::ranges::find(cells, "");
    if (empty == cells.end()) return;
    throw InputError(
        fmt::format("{} has no value for {}", shard.place_of(empty - cells.begin()), option));
  });
}

}  // namespace

std::vector<double> as_times(const comm::Communicator& comm, const data::Source& source,
                             const std::string& name, const std::vector<std::string>& cells,
                             const std::string& option) {
  const std::vector<double> zeros(cells.size());
  const Table table{{{name, cells}}, {}, 0, {{"", zeros}}, {}};
  data::Source alone;
  alone.table = &table;
  alone.task = Task::regression;
  alone.included_columns = {"1"};
  alone.date_order = source.date_order;
  alone.missing_words = source.missing_words;
  const std::string refusal = option + ": every cell must hold a number, or every cell a date";
  data::Shard column;
  try {
    column = data::load_training(comm, alone, {}).train;
  } catch (const InputError& cause) {
    throw InputError(fmt::format("{} ({})", refusal, cause.what()));
  }
  const data::Schema& schema = column.schema;
  const bool is_time_of_day = !schema.dates.empty() && !schema.dates.at(0).position;
  if (!schema.levels.empty() || !schema.flagged.empty() || is_time_of_day)
    throw InputError(refusal);
  std::vector<double> times;
  for (std::int64_t row = 0; row < column.rows; ++row) times.push_back(column.feature(row, 0));
  return times;
}

data::Source training_source(const config::Settings& settings) {
  data::Source source = settings.source;
  const std::optional<Loss> loss = solver::named_loss(settings.options.objective);
  if (!source.task && loss && !model::suits(*loss, Task::classification))
    source.task = Task::regression;
  source.needs_whole_labels = settings.options.method == Method::proximal;
  source.may_be_sparse = solver::takes_sparse_inputs(settings.options);
  keep_split_columns(settings, source);
  return source;
}

void keep_split_columns(const config::Settings& settings, data::Source& source) {
  source.kept_option = settings.order_by.empty() ? "--group"
                       : settings.group.empty()  ? "--order-by"
                                                 : "--group or --order-by";
  source.group_column = settings.group;
  if (has_group_column(settings)) source.kept_columns.push_back(settings.group);
  if (!settings.order_by.empty()) source.kept_columns.push_back(settings.order_by);
  if (has_group_column(settings) && std::ranges::count(source.ignored_columns, settings.group) == 0)
    source.ignored_columns.push_back(settings.group);
}

void read_split_columns(const comm::Communicator& comm, const config::Settings& settings,
                        data::Shard& shard) {
  const Table* table = settings.source.table;
  const bool has_own =
      table != nullptr && comm.allreduce<std::int64_t>(std::ssize(table->groups)) > 0;
  if (has_own && !settings.group.empty()) throw InputError("give groups or --group, not both");
  shard.grouped = has_own || !settings.group.empty();
  shard.ordered = !settings.order_by.empty();
  if (std::ssize(shard.kept_names) >
      (has_own || has_group_column(settings) ? 1 : 0) + (shard.ordered ? 1 : 0))
    throw InputError("--group and --order-by each take one column, and not an array");
  if (settings.group == data::kFileColumn) {
    group_by_file(shard);
  } else if (shard.grouped) {
    const std::vector<std::string> cells = kept_cells(shard, has_own && shard.ordered ? 1 : 0);
    refuse_empty_cells(comm, shard, cells,
                       has_own ? "its group" : "--group " + data::shown(settings.group));
    std::ranges::transform(cells, std::back_inserter(shard.groups), group_hash);
  }
  if (shard.ordered) {
    const std::string option = "--order-by " + data::shown(settings.order_by);
    const std::vector<std::string> cells = kept_cells(shard, has_group_column(settings) ? 1 : 0);
    refuse_empty_cells(comm, shard, cells, option);
    shard.times = as_times(comm, settings.source, settings.order_by, cells, option);
  }
  shard.kept = {};
  shard.kept_names = {};
}

}  // namespace bcdnet::job
