#include "solver/survey/likeness.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "linalg/loops.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

double unlikeness(SampledColumn::Kind kind, double step) {
  return kind == SampledColumn::Kind::levels ? static_cast<double>(step != 0) : step * step;
}

double unlikeness(const SampledColumn& column, std::size_t i, std::size_t j) {
  return unlikeness(column.kind, column.values[i] - column.values[j]);
}

/// Of row `i` to each row.
void add_unlikeness(double scale, const SampledColumn& column, std::size_t i,
                    std::span<double> sums) {
  linalg::vectorised(0, std::ssize(sums),
                     [=, kind = column.kind, values = column.values.data(), own = column.values[i]](
                         Index j) { sums[j] += scale * unlikeness(kind, own - values[j]); });
}

/// Its mean over all pairs of rows.
double usual_unlikeness(const SampledColumn& column) {
  std::vector<double> values = column.values;
  std::erase_if(values, [](double x) { return std::isnan(x); });
  const auto count = static_cast<double>(values.size());
  double sum = 0;
  if (column.kind == SampledColumn::Kind::levels) {
    std::map<double, double> uses;
    for (const double level : values) ++uses[level];
    for (const auto& [level, n] : uses) sum += n * (count - n) / count;
    return sum / count;
  }
  const double mean = std::reduce(values.begin(), values.end()) / count;
  for (const double x : values) sum += 2 * (x - mean) * (x - mean);
  return sum / count;
}

/// Of row `i` to each other row. A feature whose spread is 0 does not count.
std::vector<double> distances_from(const TableSample& sample, const std::vector<double>& spreads,
                                   std::size_t i) {
  std::vector<double> distances(sample.rows());
  for (std::size_t f = 0; f < spreads.size(); ++f) {
    if (spreads[f] != 0) add_unlikeness(1 / spreads[f], sample.features[f], i, distances);
  }
  distances[i] = INFINITY;
  return distances;
}

}  // namespace

std::map<double, double> uses_of_values(const SampledColumn& column) {
  std::map<double, double> uses;
  for (const double value : column.values) {
    if (!std::isnan(value)) ++uses[value];
  }
  return uses;
}

SampledColumn as_ranks(SampledColumn label) {
  std::map<double, double> ranks = uses_of_values(label);
  double before = 0;
  for (auto& [value, uses] : ranks) uses = (before += uses) - uses / 2;
  for (double& value : label.values) value = std::isnan(value) ? value : ranks.at(value);
  return label;
}

RowOrder nearest_rows(const TableSample& sample) {
  std::vector<double> spreads;
  for (const SampledColumn& column : sample.features) spreads.push_back(usual_unlikeness(column));
  RowOrder nearest;
  for (std::size_t i = 0; i < sample.rows(); ++i) {
    const std::vector<double> distances = distances_from(sample, spreads, i);
    nearest.push_back(std::ranges::min_element(distances) - distances.begin());
  }
  return nearest;
}

RowOrder rows_sorted_by(const SampledColumn& column) {
  const Key key(0, Purpose::validation);
  std::vector<std::tuple<double, double, std::size_t>> keyed;
  for (std::int64_t i = 0; i < std::ssize(column.values); ++i)
    keyed.emplace_back(column.values[i], key[i].uniform(), i);
  std::ranges::sort(keyed);
  RowOrder order;
  for (const auto& entry : keyed) order.push_back(std::get<2>(entry));
  return order;
}

double label_gap(const SampledColumn& label, const RowOrder& order, const SampledColumn* within) {
  constexpr double kFewestPairs = 30;
  double sum = 0;
  double pairs = 0;
  std::size_t last = order.size();
  for (const std::size_t row : order) {
    if (std::isnan(label.values[row])) continue;
    if (last < order.size() && (within == nullptr || unlikeness(*within, row, last) == 0)) {
      sum += unlikeness(label, row, last);
      ++pairs;
    }
    last = row;
  }
  const double usual = usual_unlikeness(label);
  return pairs >= kFewestPairs && usual > 0 ? sum / pairs / usual : 1;
}

Kinship kinship_by(const TableSample& sample, const SampledColumn& feature) {
  constexpr std::size_t kProbes = 200;
  const SampledColumn& label = sample.labels.front();
  std::vector<double> spreads;
  for (const SampledColumn& other : sample.features)
    spreads.push_back(&other == &feature ? 0 : usual_unlikeness(other));
  double probes = 0;
  double kin = 0;
  double gap_to_nearest = 0;
  double gap_to_stranger = 0;
  for (std::size_t i = 0; i < sample.rows(); i += sample.rows() / kProbes + 1) {
    std::vector<double> distances = distances_from(sample, spreads, i);
    const std::size_t nearest = std::ranges::min_element(distances) - distances.begin();
    for (std::size_t j = 0; j < sample.rows(); ++j) {
      if (unlikeness(feature, i, j) == 0) distances[j] = INFINITY;
    }
    const std::size_t stranger = std::ranges::min_element(distances) - distances.begin();
    if (std::isnan(unlikeness(label, i, nearest) + unlikeness(label, i, stranger))) continue;
    ++probes;
    kin += nearest != stranger ? 1 : 0;
    gap_to_nearest += unlikeness(label, i, nearest);
    gap_to_stranger += unlikeness(label, i, stranger);
  }
  if (gap_to_stranger == 0) return {};
  return {kin / probes, gap_to_nearest / gap_to_stranger};
}

}  // namespace bcdnet::solver
