// The caller's own columns or array, as cells like those of a file.
#include <algorithm>
#include <cmath>

#include "bcdnet/table.hpp"
#include "data/cells/strings.hpp"
#include "data/encoding/sparse.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"
#include "data/tables/formats.hpp"
#include "data/tables/plan.hpp"

namespace bcdnet::data {
namespace {

using GivenColumn = ::bcdnet::Column;

std::int64_t length_of(const GivenColumn& column) {
  return std::visit([](auto cells) { return std::ssize(cells); }, column.cells);
}

bool is_sparse_table(const Table& table) { return !table.sparse.starts.empty(); }

SparseRows checked_sparse_rows(const Table& table, const std::string& name) {
  const auto& [starts, columns, values] = table.sparse;
  if (starts.front() != 0 || !std::ranges::is_sorted(starts) ||
      starts.back() != std::ssize(columns) || columns.size() != values.size())
    refuse(name, "its sparse rows must start at 0, in order, and end with the columns and values");
  for (std::size_t row = 0; row + 1 < starts.size(); ++row) {
    for (std::int64_t entry = starts[row]; entry < starts[row + 1]; ++entry) {
      const std::int64_t before = entry > starts[row] ? columns[entry - 1] : -1;
      if (before < columns[entry] && columns[entry] < table.width) continue;
      refuse(name, "the columns of sparse row {} must ascend, from 0 to {}", row + 1,
             table.width - 1);
    }
  }
  require_memory(12.0 * static_cast<double>(values.size()), name);
  return {{starts.begin(), starts.end()},
          {columns.begin(), columns.end()},
          {values.begin(), values.end()}};
}

std::int64_t count_own_rows(const Table& table, const std::string& name) {
  const std::int64_t values = std::visit([](auto all) { return std::ssize(all); }, table.array);
  const std::int64_t width = table.features.empty() ? table.width : std::ssize(table.features);
  const std::int64_t limit = is_sparse_table(table) ? kMaxSparseWidth : kMaxWidth;
  if (width < 1 || width > limit)
    refuse(name, "it has {} features, and 1 to {} are accepted", width, limit);
  if (table.features.empty() ? values % width != 0 : values > 0)
    refuse(name, "give either columns of features, or an array of whole rows");
  if (is_sparse_table(table) && (values > 0 || !table.features.empty()))
    refuse(name, "give either sparse rows, or columns or an array");
  const std::int64_t rows = is_sparse_table(table)   ? std::ssize(table.sparse.starts) - 1
                            : table.features.empty() ? values / width
                                                     : length_of(table.features[0]);
  const auto require_rows = [&](const std::string& what, std::int64_t length) {
    if (length != rows) refuse(name, "it has {}, but {} of {}", counted(rows, "row"), length, what);
  };
  for (const GivenColumn& column : table.features)
    require_rows("column " + shown(column.name), length_of(column));
  for (const GivenColumn& column : table.labels) require_rows("a label", length_of(column));
  if (!table.weights.empty()) require_rows("the weights", std::ssize(table.weights));
  return rows;
}

/// Returns the columns that any rank declares as categories: an empty frame may have lost its
/// types.
std::vector<std::int64_t> agree_on_columns(const comm::Communicator& comm, const Table& table,
                                           const std::string& name) {
  std::string mine =
      fmt::format("{} {} {}", table.width, table.features.size(), is_sparse_table(table));
  for (const auto* variables : {&table.variables, &table.label_variables})
    mine += '\n' + joined(*variables, "\t", [](const auto& variable) { return variable.name; });
  std::vector<std::int64_t> declared;
  for (const auto* columns : {&table.features, &table.labels}) {
    for (const GivenColumn& column : *columns) {
      mine += '\n' + column.name;
      declared.push_back(column.categorical ? std::ssize(declared) : -1);
    }
  }
  std::string roots = mine;
  comm.broadcast(roots);
  comm.agree([&] {
    if (!table.variables.empty() &&
        (table.width > 0 || !table.features.empty() || !table.labels.empty()))
      refuse(name, "give either variables, or columns or an array");
    if (mine != roots) refuse(name, "ranks 0 and {} differ in their columns", comm.rank());
  });
  comm.allreduce(std::span(declared), comm::Reduction::max);
  std::erase(declared, -1);
  return declared;
}

void append_columns(const std::vector<const GivenColumn*>& columns, std::int64_t rows,
                    Cells& cells) {
  cells.width = std::ssize(columns);
  cells.values.expect(rows * cells.width);
  std::vector<double> line(columns.size());
  for (std::int64_t row = 0; row < rows && !line.empty(); ++row) {
    for (std::int64_t j = 0; j < cells.width; ++j) {
      const auto* numbers = std::get_if<0>(&columns[j]->cells);
      line[j] = numbers ? (*numbers)[row] : cells.interpret(j, std::get<1>(columns[j]->cells)[row]);
    }
    cells.append_row(line);
  }
}

std::string spelled_cell(const GivenColumn& column, std::int64_t row) {
  const auto* numbers = std::get_if<0>(&column.cells);
  if (numbers == nullptr) return std::get<1>(column.cells)[row];
  return std::isnan((*numbers)[row]) ? "" : fmt::format("{}", (*numbers)[row]);
}

void take_array(const Table& table, const std::vector<std::int64_t>& categories, std::int64_t rows,
                const Request& request, RawShard& raw) {
  Cells& features = raw.features;
  request.prepare(raw);
  features.width = table.width;
  features.rows = rows;
  if (!is_sparse_table(table)) features.values.expect(rows * table.width);
  std::vector<double> line;
  std::visit(
      [&]<class T>(std::span<const T> values) {
        if constexpr (std::is_same_v<T, std::uint8_t>) return features.values.append(values);
        if constexpr (std::is_same_v<T, float>)
          features.short_floats.assign(table.width, Declared::float32);
        for (; !values.empty(); values = values.subspan(table.width)) {
          line.assign(values.begin(), values.begin() + table.width);
          features.values.append(line);
        }
      },
      table.array);
  if (request.labels == LabelUse::unused) return;
  std::vector<const GivenColumn*> labels;
  for (const GivenColumn& column : table.labels) {
    labels.push_back(&column);
    if (!table.labels[0].name.empty()) raw.labels.names.push_back(as_word(column.name));
  }
  for (const std::int64_t column : categories)
    raw.labels.declare(column, request.believed(Declared::category));
  append_columns(labels, rows, raw.labels);
}

Heading heading_of(const Table& table, const std::vector<std::int64_t>& categories,
                   const Schema* schema) {
  Heading heading;
  heading.last_labels = std::ssize(table.labels);
  heading.columns = heading.fields = std::ssize(table.features) + heading.last_labels;
  for (const std::int64_t column : categories) heading.types[column] = Declared::category;
  const auto is_named = [](const GivenColumn& column) { return !column.name.empty(); };
  if (std::ranges::none_of(table.features, is_named)) return heading;
  for (const GivenColumn& column : table.features) heading.names.push_back(as_word(column.name));
  const Layout* known = schema != nullptr ? &schema->layout : nullptr;
  for (std::size_t k = 0; k < table.labels.size(); ++k) {
    std::string name = as_word(table.labels[k].name);
    if (name.empty()) name = table.labels.size() == 1 ? "y" : fmt::format("y{}", k + 1);
    while (std::ranges::count(heading.names, name) > 0) name += '_';
    if (known != nullptr && !known->names.empty() && k < known->labels.size())
      name = known->names[known->labels[k]];
    heading.names.push_back(name);
  }
  return heading;
}

void take_columns(const Table& table, const std::vector<std::int64_t>& categories,
                  std::int64_t rows, const std::string& name, const Request& request,
                  RawShard& raw) {
  const Heading heading = heading_of(table, categories, request.schema);
  const TablePlan plan(name, heading, request);
  plan.start(raw);
  const Layout layout = plan.layout_of(name, heading);
  const std::int64_t features = std::ssize(table.features);
  const auto column_at = [&](std::int64_t j) {
    return j < features ? &table.features[j] : &table.labels[j - features];
  };
  for (const auto& [cells, positions] : TablePlan::groups(raw, layout)) {
    std::vector<const GivenColumn*> columns;
    std::ranges::transform(*positions, std::back_inserter(columns), column_at);
    append_columns(columns, rows, *cells);
  }
  const std::vector<std::int64_t> kept = plan.kept_of(name, heading);
  for (std::int64_t row = 0; row < rows; ++row) {
    for (const std::int64_t j : kept) raw.kept.push_back(spelled_cell(*column_at(j), row));
  }
  raw.binary_table = true;
  plan.announce("in memory", raw);
}

/// Collective. A rank without rows cannot tell how many a row has.
void take_derivatives(const comm::Communicator& comm, std::span<const double> given,
                      const std::string& name, RawShard& raw) {
  if (comm.allreduce<std::int64_t>(std::ssize(given)) == 0) return;
  const std::int64_t rows = raw.features.rows;
  const auto width =
      comm.allreduce<std::int64_t>(rows > 0 ? std::ssize(given) / rows : 0, comm::Reduction::max);
  comm.agree([&] {
    if (raw.derivatives.width > 0)
      refuse(name, "give derivatives as an array or as columns, not both");
    if (std::ssize(given) != rows * width) {
      refuse(name, "rank {} has {} and {}; every row needs one for each target and numeric feature",
             comm.rank(), counted(rows, "row"), counted(std::ssize(given), "derivative"));
    }
    raw.derivatives.width = width;
    raw.derivatives.rows = rows;
    raw.derivatives.values.append(given);
  });
}

/// Collective. They become the last kept column.
void take_groups(const comm::Communicator& comm, std::span<const std::string> groups,
                 const std::string& name, RawShard& raw) {
  if (comm.allreduce<std::int64_t>(std::ssize(groups)) == 0) return;
  comm.agree([&] {
    if (std::ssize(groups) != raw.features.rows)
      refuse(name, "it has {}, but {} of the groups", counted(raw.features.rows, "row"),
             groups.size());
    raw.insert_kept(raw.kept_names.size(), "groups", [&](std::int64_t row) { return groups[row]; });
  });
}

}  // namespace

RawShard read_in_memory(const comm::Communicator& comm, const Files& files,
                        const Request& request) {
  const Table& table = *request.source.table;
  const std::vector<std::int64_t> categories = agree_on_columns(comm, table, files.name);
  const bool has_variables = !table.variables.empty();
  const bool weighted = comm.allreduce<std::int64_t>(table.weights.empty() ? 0 : 1) > 0;
  RawShard raw = has_variables ? read_variables(comm, files, request) : RawShard();
  SparseRows sparse;
  comm.agree([&] {
    const std::int64_t rows = has_variables ? raw.features.rows : count_own_rows(table, files.name);
    if (is_sparse_table(table)) sparse = checked_sparse_rows(table, files.name);
    if (!has_variables) {
      if (table.labels.empty() && request.labels == LabelUse::required)
        refuse(files.name, "it has no labels");
      table.features.empty() ? take_array(table, categories, rows, request, raw)
                             : take_columns(table, categories, rows, files.name, request, raw);
    }
    if (!weighted) return;
    if (std::ssize(table.weights) != rows || raw.weights.width > 0)
      refuse(files.name, "give a weight for each row on all ranks, and not as a column too");
    const GivenColumn weights{"", table.weights};
    raw.weights.names = {"weight"};
    append_columns({&weights}, rows, raw.weights);
  });
  if (is_sparse_table(table)) take_sparse_rows(comm, sparse, files.name, request, raw.features);
  if (request.labels != LabelUse::unused)
    take_derivatives(comm, table.derivatives, files.name, raw);
  take_groups(comm, table.groups, files.name, raw);
  Origins& origins = raw.features.origins;
  if (!has_variables) origins = {{files.parts[0].path}, "row", {{0, 0, 1}}};
  raw.share_origins();
  return raw;
}

}  // namespace bcdnet::data
