#include "solver/transforms/sides.hpp"

#include <fmt/format.h>

#include <set>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "data/grids/cell_names.hpp"

namespace bcdnet::solver {

std::vector<Index> Side::find(const std::string& name) const {
  const std::vector<model::NumericColumn> all = columns();
  const bool is_array = shard.schema.layout.names.empty();
  std::vector<Index> found;
  const auto else_take = [&](auto matches) {
    if (!found.empty()) return;
    for (const model::NumericColumn& column : all) {
      if (matches(column)) found.push_back(column.index);
    }
  };
  else_take([&](const auto& column) { return column.name == name; });
  if (found.empty() && !is_array) {
    const auto cells = data::columns_named(shard.schema.grid, name, !is_inputs);
    else_take([&](auto& column) { return std::ranges::binary_search(cells, column.position - 1); });
  }
  else_take([&](const auto& column) { return std::to_string(column.position) == name; });
  else_take([&](const auto& /*any*/) { return is_array && name == (is_inputs ? "x" : "y"); });
  else_take([&](const model::NumericColumn& column) {
    return !name.empty() && !data::is_digit(name[0]) && column.name.starts_with(name) &&
           column.name.find_first_not_of("0123456789_[]", name.size()) == std::string::npos;
  });
  return found;
}

std::vector<Index> Side::require(const std::vector<std::string>& names,
                                 std::string_view option) const {
  std::vector<Index> indices;
  std::set<Index> taken;
  for (const std::string& name : names) {
    const std::vector<Index> found = find(name);
    std::ranges::copy_if(found, std::back_inserter(indices),
                         [&](Index index) { return taken.insert(index).second; });
    if (!found.empty()) continue;
    std::vector<std::string> known;
    for (const model::NumericColumn& column : columns()) known.push_back(column.name);
    throw InputError(fmt::format("{}: there is no numeric {} {}{}", option,
                                 is_inputs ? "feature" : "target", data::shown(name),
                                 known.empty() ? "" : "; there are " + data::shown_list(known)));
  }
  return indices;
}

std::vector<Extent> Side::extents(const comm::Communicator& comm,
                                  const std::vector<Index>& indices) const {
  std::vector<double> least(3 * indices.size(), INFINITY);
  for (Index row = 0; row < shard.rows; ++row) {
    for (std::size_t c = 0; c < indices.size(); ++c) {
      const double x = value(row, indices[c]);
      least[3 * c] = std::min(least[3 * c], x);
      if (x > 0) least[3 * c + 1] = std::min(least[3 * c + 1], x);
      least[3 * c + 2] = std::min(least[3 * c + 2], -x);
    }
  }
  comm.allreduce(std::span(least), comm::Reduction::min);
  std::vector<Extent> all;
  for (std::size_t c = 0; c < indices.size(); ++c)
    all.push_back({least[3 * c], least[3 * c + 1], -least[3 * c + 2]});
  return all;
}

std::vector<double> Side::skewnesses(const comm::Communicator& comm,
                                     const std::vector<model::Logarithm>& logs,
                                     const std::vector<double>& greatest) const {
  constexpr std::size_t kSums = 4;  // the count, and three powers
  std::vector<double> sums(kSums * logs.size()), tops;
  for (std::size_t c = 0; c < logs.size(); ++c) tops.push_back(logs[c].of(greatest[c]));
  for (Index row = 0; row < shard.rows; ++row) {
    for (std::size_t c = 0; c < logs.size(); ++c) {
      const double seen = logs[c].of(value(row, logs[c].index));
      const double v = logs[c].power == 0 ? seen - tops[c] : seen / tops[c];
      if (std::isnan(v)) continue;
      double* next = &sums[kSums * c];
      for (const double power : {1.0, v, v * v, v * v * v}) *next++ += power;
    }
  }
  comm.allreduce(std::span(sums));
  std::vector<double> sizes;
  for (const double* own = sums.data(); sizes.size() < logs.size(); own += kSums) {
    const double mean = own[1] / own[0];
    const double variance = own[2] / own[0] - mean * mean;
    sizes.push_back(std::abs(own[3] / own[0] - 3 * mean * variance - mean * mean * mean) /
                    std::pow(variance, 1.5));
  }
  return sizes;
}

std::vector<std::string> names_for_option(const std::vector<Index>& indices,
                                          const std::vector<model::NumericColumn>& columns) {
  std::vector<std::string> names;
  for (const Index index : indices) {
    const model::NumericColumn& column = column_at(columns, index);
    const bool is_keyword = column.name == "auto" || column.name == "none";
    names.push_back(is_keyword ? std::to_string(column.position) : column.name);
  }
  return names;
}

}  // namespace bcdnet::solver
