#include "solver/survey/noise_targets.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <set>

#include "data/cells/marked.hpp"
#include "data/encoding/column_code.hpp"
#include "linalg/matrix.hpp"
#include "solver/setup/target_units.hpp"
#include "solver/survey/likeness.hpp"

namespace bcdnet::solver {
namespace {

/// To mean 0 and variance 1. Missing values become 0.
std::vector<double> standardised(std::vector<double> values) {
  double count = 0;
  double mean = 0;
  double squares = 0;
  for (const double y : values) {
    if (std::isnan(y)) continue;
    const double surprise = y - mean;
    mean += surprise / ++count;
    squares += surprise * (y - mean);
  }
  const double deviation = std::sqrt(squares / static_cast<double>(values.size()));
  for (double& y : values) y = std::isnan(y) || squares == 0 ? 0 : (y - mean) / deviation;
  return values;
}

/// Looks for any dependence of a target's ranks on the inputs: a trend along one of them, likeness
/// between neighbours along one, or likeness between neighbours in all of them.
class DependenceTests {
 public:
  explicit DependenceTests(const TableSample& sample)
      : sample_(sample),
        rows_(static_cast<double>(sample.rows())),
        // In standard errors. Noise passes all the tests together about once in a hundred times.
        clear_(1 + std::sqrt(2 * std::log(2 * static_cast<double>(sample.features.size()) + 1))) {
    for (const SampledColumn& column : sample.features) {
      orders_.push_back(rows_sorted_by(column));
      trends_.push_back(standardised(as_ranks(column).values));
    }
  }

  bool find_any(const std::vector<double>& ranks) {
    double squares = 0;
    for (std::size_t f = 0; f < orders_.size(); ++f) {
      const double trend = std::inner_product(ranks.begin(), ranks.end(), trends_[f].begin(), 0.0);
      double likeness = 0;
      for (std::size_t i = 1; i < ranks.size(); ++i)
        likeness += ranks[orders_[f][i]] * ranks[orders_[f][i - 1]];
      if (std::max(std::abs(trend), likeness) > clear_ * std::sqrt(rows_)) return true;
      squares += trend * trend / rows_;
    }
    const auto inputs = static_cast<double>(orders_.size());
    // Most rows are their neighbour's neighbour, which nearly doubles the variance.
    return squares > inputs + clear_ * (std::sqrt(2 * inputs) + 1) ||
           correlation_of_neighbours(ranks) > clear_ * std::sqrt(2 / rows_);
  }

  double correlation_of_neighbours(const std::vector<double>& ranks) {
    if (nearest_.empty()) nearest_ = nearest_rows(sample_);
    double sum = 0;
    for (std::size_t i = 0; i < ranks.size(); ++i) sum += ranks[i] * ranks[nearest_[i]];
    return sum / rows_;
  }

 private:
  const TableSample& sample_;
  double rows_;
  double clear_;
  std::vector<RowOrder> orders_;
  std::vector<std::vector<double>> trends_;
  RowOrder nearest_;
};

/// Whether the sample shows all of the target's variance, and no few rows make up most of it. Ranks
/// would miss a narrow peak.
bool is_spread_evenly(const SampledColumn& target, double deviation) {
  constexpr double kMostKurtosis = 6;  // Laplace's
  double fourth = 0;
  for (const double y : standardised(target.values)) fourth += y * y * y * y;
  const auto uses = uses_of_values(target);
  return fourth < kMostKurtosis * static_cast<double>(target.values.size()) && !uses.empty() &&
         uses.rbegin()->first - uses.begin()->first > 2 * deviation;
}

bool changes_sign(const SampledColumn& target) {
  return std::ranges::any_of(target.values, [](double y) { return y < 0; }) &&
         std::ranges::any_of(target.values, [](double y) { return y > 0; });
}

/// Copies would pass for a dependence.
void drop_repeated_rows(TableSample& sample) {
  const auto precedes = [&](std::size_t i, std::size_t j) {
    for (const SampledColumn& column : sample.features) {
      if (column.values[i] != column.values[j]) return column.values[i] < column.values[j];
    }
    return false;
  };
  std::set<std::size_t, decltype(precedes)> distinct(precedes);
  std::vector<bool> is_first;
  for (std::size_t i = 0; i < sample.rows(); ++i) is_first.push_back(distinct.insert(i).second);
  for (auto* part : {&sample.features, &sample.labels}) {
    for (SampledColumn& column : *part) data::keep_marked(column.values, is_first);
  }
}

void mark_noise(TableSample sample, const std::vector<double>& deviations,
                std::vector<std::int64_t>& marks) {
  constexpr std::size_t kFewestRows = 30;  // in fewer, a dependence can hide
  constexpr double kDense = 0.7;  // neighbours correlate so if the samples cover the inputs
  drop_repeated_rows(sample);
  if (sample.rows() < kFewestRows) return;
  DependenceTests tests(sample);
  std::vector<std::vector<double>> ranks;
  double widest = 0;
  for (std::size_t k = 0; k < marks.size(); ++k) {
    ranks.push_back(standardised(as_ranks(sample.labels[k]).values));
    if (marks[k] == 0) widest = std::max(widest, deviations[k]);
  }
  std::optional<bool> is_dense;
  for (std::size_t k = 0; k < marks.size(); ++k) {
    const SampledColumn& target = sample.labels[k];
    const auto known =
        std::ranges::count_if(target.values, [](double y) { return !std::isnan(y); });
    if (marks[k] != 0 || known < Index{kFewestRows} || tests.find_any(ranks[k])) continue;
    if (!is_dense) {
      is_dense = std::ranges::any_of(ranks, [&](const auto& other) {
        return tests.correlation_of_neighbours(other) > kDense;
      });
    }
    // Size alone proves nothing, since the targets may have any units.
    const bool is_roundoff = data::is_rounding_error(deviations[k], widest) && changes_sign(target);
    marks[k] = is_roundoff || (*is_dense && is_spread_evenly(target, deviations[k])) ? 1 : 0;
  }
}

}  // namespace

std::vector<std::int64_t> find_noise_targets(const comm::Communicator& comm,
                                             const data::Shard& shard) {
  if (shard.schema.task != Task::regression) return {};
  const std::vector<double> deviations = scoring_units(comm, shard);
  std::vector<std::int64_t> marks;
  for (const double deviation : deviations) marks.push_back(std::isinf(deviation) ? 1 : 0);
  // Derivatives say more about a dependence than the values show.
  if (std::ranges::count(marks, 0) > 1 && !shard.has_derivatives && !shard.schema.is_image &&
      !shard.schema.has_sparse_rows()) {
    TableSample sample = sample_table(comm, shard, shard.schema.outputs());
    comm.agree([&] {
      if (comm.is_root()) mark_noise(std::move(sample), deviations, marks);
    });
    comm.broadcast(std::as_writable_bytes(std::span(marks)));
  }
  std::vector<std::int64_t> targets;
  for (Index k = 0; k < std::ssize(marks); ++k) {
    if (marks[k] != 0) targets.push_back(k);
  }
  return targets;
}

}  // namespace bcdnet::solver
