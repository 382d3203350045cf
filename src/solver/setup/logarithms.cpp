#include "solver/setup/logarithms.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "data/grids/cell_names.hpp"
#include "data/limits.hpp"
#include "linalg/matrix.hpp"
#include "model/columns.hpp"
#include "solver/setup/memory.hpp"

namespace bcdnet::solver {
namespace {

/// The inputs or the targets of a shard.
struct Side {
  const data::Shard& shard;
  bool is_inputs;

  std::string_view option() const { return is_inputs ? "--log-inputs" : "--log-targets"; }
  std::vector<model::NumericColumn> columns() const {
    return (is_inputs ? model::numeric_inputs : model::numeric_targets)(shard.schema);
  }
  double value(Index row, Index index) const {
    return is_inputs ? shard.feature(row, index)
                     : shard.targets[row * shard.schema.outputs() + index];
  }
};

/// An array's name stands for all of its columns: y for y1, y2 and so on.
std::vector<model::NumericColumn> columns_named(const Side& side,
                                                const std::vector<std::string>& names) {
  const std::vector<model::NumericColumn> all = side.columns();
  const bool is_array = side.shard.schema.layout.names.empty();
  std::vector<bool> taken(all.size());
  for (const std::string& name : names) {
    const auto take = [&](auto matches) {
      bool any = false;
      for (std::size_t c = 0; c < all.size(); ++c) {
        if (matches(all[c])) taken[c] = any = true;
      }
      return any;
    };
    const auto is_numbered = [&](const model::NumericColumn& column) {
      return column.name.starts_with(name) &&
             column.name.find_first_not_of("0123456789_[]", name.size()) == std::string::npos;
    };
    const auto take_cells = [&] {
      const auto cells = data::columns_named(side.shard.schema.grid, name, !side.is_inputs);
      return !is_array && take([&](auto& column) {
        return std::ranges::binary_search(cells, column.position - 1);
      });
    };
    const bool found =
        take([&](const auto& column) { return column.name == name; }) || take_cells() ||
        take([&](const auto& column) { return std::to_string(column.position) == name; }) ||
        (is_array && name == (side.is_inputs ? "x" : "y") && take([](auto&&) { return true; })) ||
        (!name.empty() && (name[0] < '0' || name[0] > '9') && take(is_numbered));
    if (found) continue;
    std::vector<std::string> known;
    for (const model::NumericColumn& column : all) known.push_back(column.name);
    throw InputError(fmt::format("{}: there is no numeric {} {}{}", side.option(),
                                 side.is_inputs ? "feature" : "target", data::shown(name),
                                 all.empty() ? "" : "; there are " + data::shown_list(known)));
  }
  std::vector<model::NumericColumn> named;
  for (std::size_t c = 0; c < all.size(); ++c) {
    if (taken[c]) named.push_back(all[c]);
  }
  return named;
}

struct Extent {
  double least = INFINITY;
  double least_positive = INFINITY;
  double negated_greatest = INFINITY;
};

std::vector<Extent> extents_of(const comm::Communicator& comm, const Side& side,
                               const std::vector<model::NumericColumn>& columns) {
  std::vector<double> least(3 * columns.size(), INFINITY);
  for (Index row = 0; row < side.shard.rows; ++row) {
    for (std::size_t c = 0; c < columns.size(); ++c) {
      const double x = side.value(row, columns[c].index);
      least[3 * c] = std::min(least[3 * c], x);
      if (x > 0) least[3 * c + 1] = std::min(least[3 * c + 1], x);
      least[3 * c + 2] = std::min(least[3 * c + 2], -x);
    }
  }
  comm.allreduce(std::span(least), comm::Reduction::min);
  std::vector<Extent> extents;
  for (std::size_t c = 0; c < columns.size(); ++c)
    extents.push_back({least[3 * c], least[3 * c + 1], least[3 * c + 2]});
  return extents;
}

/// From the sums of x, x² and x³.
double skewness(const double* sums, double count) {
  const double mean = sums[0] / count;
  const double variance = sums[1] / count - mean * mean;
  return std::abs(sums[2] / count - 3 * mean * variance - mean * mean * mean) /
         std::pow(variance, 1.5);
}

/// Keeps the logarithms that make their column clearly less skewed.
void keep_less_skewed(const comm::Communicator& comm, const Side& side,
                      const std::vector<double>& greatest, std::vector<model::Logarithm>& logs) {
  constexpr double kClearly = 0.3;
  constexpr std::size_t kSums = 7;  // three powers, also of the logarithm, and the count
  std::vector<double> sums(kSums * logs.size());
  for (Index row = 0; row < side.shard.rows; ++row) {
    for (std::size_t c = 0; c < logs.size(); ++c) {
      const double x = side.value(row, logs[c].index);
      if (std::isnan(x)) continue;
      double* next = &sums[kSums * c];
      for (const double v : {x / greatest[c], logs[c].of(x) - logs[c].of(greatest[c])}) {
        for (const double power : {v, v * v, v * v * v}) *next++ += power;
      }
      ++*next;
    }
  }
  comm.allreduce(std::span(sums));
  std::vector<model::Logarithm> kept;
  for (std::size_t c = 0; c < logs.size(); ++c) {
    const double count = sums[kSums * c + 6];
    if (skewness(&sums[kSums * c + 3], count) < skewness(&sums[kSums * c], count) - kClearly)
      kept.push_back(logs[c]);
  }
  logs = std::move(kept);
}

std::vector<model::Logarithm> choose_side(const comm::Communicator& comm, const Side& side,
                                          const ColumnChoice& choice, LogRule rule) {
  if (!choice || choice->empty()) return {};
  const bool automatic = is_automatic(choice);
  const auto columns = automatic ? side.columns() : columns_named(side, *choice);
  const std::vector<Extent> extents = extents_of(comm, side, columns);
  std::vector<model::Logarithm> logs;
  std::vector<double> greatest;
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const Extent& extent = extents[c];
    if (automatic && (extent.least < 0 || -extent.negated_greatest <= 10 * extent.least_positive))
      continue;
    const double offset = std::isfinite(extent.least_positive) ? extent.least_positive : 1;
    logs.push_back({columns[c].index, extent.least > 0 ? 0 : offset});
    greatest.push_back(-extent.negated_greatest);
  }
  if (automatic && rule == LogRule::less_skewed) keep_less_skewed(comm, side, greatest, logs);
  return logs;
}

void take_logarithms(const Side& side, const std::vector<model::Logarithm>& logs, Index width,
                     std::vector<double>& values) {
  for (Index row = 0; row < side.shard.rows; ++row) {
    for (const model::Logarithm& log : logs) {
      double& x = values[row * width +
                         (side.is_inputs ? side.shard.schema.dense_before(log.index) : log.index)];
      if (!log.takes(x) && !std::isnan(x)) {
        throw InputError(fmt::format(
            "{}: column {} is {}, but {} takes its logarithm, so it must be {}",
            side.shard.place_of(row), data::shown(column_at(side.columns(), log.index).name), x,
            side.option(), log.domain()));
      }
      x = log.of(x);
    }
  }
}

/// d log y / d log x = (x / y) dy / dx, before the values are replaced.
void apply_chain_rule(const model::Logarithms& logarithms, data::Shard& shard) {
  const Index outputs = shard.schema.outputs();
  const Index width = shard.schema.width;
  for (Index row = 0; row < shard.rows; ++row) {
    const View<double> slopes{shard.derivatives.data() + row * outputs * width, outputs, width,
                              width};
    for (const model::Logarithm& log : logarithms.inputs) {
      for (Index k = 0; k < outputs; ++k)
        slopes[k][log.index] *= shard.feature(row, log.index) + log.offset;
    }
    for (const model::Logarithm& log : logarithms.targets) {
      for (double& slope : slopes.row(log.index))
        slope /= shard.targets[row * outputs + log.index] + log.offset;
    }
  }
}

std::vector<std::string> names_of(const std::vector<model::Logarithm>& logs,
                                  const std::vector<model::NumericColumn>& columns) {
  std::vector<std::string> names;
  for (const model::Logarithm& log : logs) {
    const model::NumericColumn& column = column_at(columns, log.index);
    const bool is_keyword = column.name == "auto" || column.name == "none";
    names.push_back(is_keyword ? std::to_string(column.position) : column.name);
  }
  return names;
}

}  // namespace

bool is_automatic(const ColumnChoice& choice) {
  return choice && choice->size() == 1 && choice->front() == "auto";
}

model::Logarithms choose_logarithms(const comm::Communicator& comm, const data::Shard& shard,
                                    const LogarithmOptions& options, LogRule rule) {
  return {choose_side(comm, {shard, true}, options.inputs, rule),
          choose_side(comm, {shard, false}, options.targets, rule)};
}

LogarithmOptions options_naming(const model::Logarithms& logarithms, const data::Schema& schema) {
  return {names_of(logarithms.inputs, model::numeric_inputs(schema)),
          names_of(logarithms.targets, model::numeric_targets(schema))};
}

LoggedShard::LoggedShard(const comm::Communicator& comm, const data::Shard& shard,
                         const model::Logarithms& logarithms)
    : original_(&shard) {
  if (logarithms.empty()) return;
  comm.agree([&] {
    const Index doubles = logarithms.inputs.empty() ? 0 : shard.rows * shard.schema.dense_width();
    data::require_memory(stored_bytes(shard) + sizeof(double) * static_cast<double>(doubles));
    data::Shard& copy = copy_.emplace(shard);
    if (copy.has_derivatives) apply_chain_rule(logarithms, copy);
    take_logarithms({shard, false}, logarithms.targets, shard.schema.outputs(), copy.targets);
    if (logarithms.inputs.empty()) return;
    std::vector<double> inputs = std::visit(
        [](const auto& x) { return std::vector<double>(x.begin(), x.end()); }, shard.features);
    take_logarithms({shard, true}, logarithms.inputs, shard.schema.dense_width(), inputs);
    copy.features = std::move(inputs);
  });
}

}  // namespace bcdnet::solver
