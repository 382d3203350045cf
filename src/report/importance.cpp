#include "report/importance.hpp"

#include <algorithm>
#include <cmath>

#include "comm/deliver.hpp"
#include "model/columns.hpp"
#include "model/inference/inference.hpp"
#include "report/sampled_rows.hpp"
#include "support/indices.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::report {
namespace {

/// Jansen's estimate of a column's total Sobol index, on a few rows that every rank holds. If it
/// `linearises`, the changes come from the rows' Jacobians, and not from a pass for each column.
class Shuffler {
 public:
  Shuffler(const comm::Communicator& comm, const model::Model& model, const data::Shard& shard,
           Index wanted, bool linearises)
      : model_(model), width_(shard.schema.dense_width()) {
    const std::vector<Index> dense = shard.schema.dense_inputs();
    std::vector<double> entries;  // of each row: their count, and each one's input and value
    for (const Index row : sampled_rows(comm, shard, wanted)) {
      for (const Index j : dense) inputs_.push_back(shard.feature(row, j));
      const std::size_t count = entries.size();
      entries.push_back(0);
      shard.sparse.for_each(row, [&](Index j, double x) {
        entries.insert(entries.end(), {static_cast<double>(j), x});
        ++entries[count];
      });
    }
    inputs_ = comm::concatenated<double>(comm, inputs_);
    entries = comm::concatenated<double>(comm, entries);
    for (auto next = entries.begin(); next != entries.end(); sparse_.end_row()) {
      for (auto left = static_cast<Index>(*next++); left > 0; --left, next += 2)
        sparse_.add(static_cast<Index>(next[0]), next[1]);
    }
    sample_.schema = shard.schema;
    sample_.rows = sparse_.rows();
    sample_.sparse = sparse_;
    order_ = indices_below(sample_.rows);
    const Key key = Key(0, Purpose::quantiles)[-2];
    std::ranges::sort(order_, {}, [&](Index row) { return key[row].uniform(); });
    comm.agree([&] {
      for (Index j = 0; j < width_; ++j) ranks_.push_back(ranks_of(j));
      outputs_ = outputs_for(inputs_);
      if (linearises) slopes_ = slopes_at_sample();
      totals_ = changes_by(0, shard.schema.width);
    });
  }

  std::vector<double> indices_of(const model::FeatureColumn& column) {
    std::vector<double> changes = changes_by(column.index, column.inputs);
    for (std::size_t k = 0; k < changes.size(); ++k) changes[k] /= totals_[k];
    return changes;
  }

  /// Whether the ranks of one of its dense inputs clearly go with those of another column's.
  bool is_correlated(const model::FeatureColumn& column) const {
    constexpr double kNoticeable = 0.3;
    constexpr double kBeyondChance = 4.5;  // standard errors
    constexpr Index kReach = 1000;         // of very many inputs, only the nearest are compared
    const double most = std::max(kNoticeable, kBeyondChance / std::sqrt(sample_.rows));
    const Index first = sample_.schema.dense_before(column.index);
    const Index end = sample_.schema.dense_before(column.index + column.inputs);
    for (Index j = first; j < end; ++j) {
      for (Index other = std::max<Index>(j - kReach, 0); other < std::min(j + kReach, width_);
           ++other) {
        if ((other < first || other >= end) &&
            std::abs(std::inner_product(ranks_[j].begin(), ranks_[j].end(), ranks_[other].begin(),
                                        0.0)) > most)
          return true;
      }
    }
    return false;
  }

 private:
  /// Centred and of length 1, so that a product of two is their correlation.
  std::vector<double> ranks_of(Index input) const {
    std::vector<double> values, ranks;
    for (Index i = 0; i < sample_.rows; ++i) values.push_back(inputs_[i * width_ + input]);
    std::vector<double> sorted = values;
    std::ranges::sort(sorted);
    for (const double value : values) {
      const auto [first, end] = std::equal_range(sorted.begin(), sorted.end(), value);
      ranks.push_back(static_cast<double>((first - sorted.begin()) - (sorted.end() - end)));
    }
    const double length =
        std::sqrt(std::inner_product(ranks.begin(), ranks.end(), ranks.begin(), 0.0));
    for (double& rank : ranks) rank /= std::max(length, 1.0);
    return ranks;
  }

  std::vector<double> outputs_for(std::vector<double> inputs) {
    sample_.features = std::move(inputs);
    return model::blend_rows(model_, sample_, indices_below(sample_.rows)).means;
  }

  /// Of the outputs as the network gives them, like `outputs_`.
  std::vector<double> slopes_at_sample() const {
    model::Model network = model_;
    network.transforms = {model_.transforms.inputs, {}};
    return model::jacobians(network, sample_);
  }

  std::vector<double> linear_changes_by(Index first, Index count) const {
    std::vector<double> changes(sample_.schema.outputs());
    for (Index i = 0; i < sample_.rows; ++i) {
      const double* own = &inputs_[order_[i] * width_];
      const double* other = &inputs_[order_[(i + 1) % sample_.rows] * width_];
      for (std::size_t k = 0; k < changes.size(); ++k) {
        const double* slopes = &slopes_[(order_[i] * changes.size() + k) * width_];
        double change = 0;
        for (Index j = first; j < first + count; ++j) change += slopes[j] * (other[j] - own[j]);
        changes[k] += change * change;
      }
    }
    return changes;
  }

  /// Each output's summed squared change, when every row takes these inputs from another.
  std::vector<double> changes_by(Index first, Index count) {
    if (!slopes_.empty()) return linear_changes_by(first, count);
    std::vector<double> inputs = inputs_;
    std::vector<Index> donors(sample_.rows);
    for (Index i = 0; i < sample_.rows; ++i) donors[order_[i]] = order_[(i + 1) % sample_.rows];
    const Index place = sample_.schema.dense_before(first);
    const Index places = sample_.schema.dense_before(first + count) - place;
    sample_.sparse = {};
    for (Index row = 0; row < sample_.rows; ++row) {
      std::copy_n(inputs_.data() + donors[row] * width_ + place, places,
                  inputs.data() + row * width_ + place);
      const auto take = [&](Index from, Index begin, Index end) {
        for (Index e = sparse_.find(from, begin); e < sparse_.find(from, end); ++e)
          sample_.sparse.add(sparse_.inputs[e], sparse_.value(e));
      };
      take(row, 0, first);
      take(donors[row], first, first + count);
      take(row, first + count, sample_.schema.width);
      sample_.sparse.end_row();
    }
    const std::vector<double> outputs = outputs_for(std::move(inputs));
    std::vector<double> changes(sample_.schema.outputs());
    for (std::size_t v = 0; v < outputs.size(); ++v)
      changes[v % changes.size()] += std::pow(outputs[v] - outputs_[v], 2);
    return changes;
  }

  const model::Model& model_;
  Index width_;  // of the dense inputs
  data::SparseRows sparse_;
  data::Shard sample_;
  std::vector<Index> order_;
  std::vector<double> inputs_, outputs_, slopes_, totals_;
  std::vector<std::vector<double>> ranks_;  // of each dense input
};

}  // namespace

double Importance::mean() const {
  double sum = 0;
  double count = 0;
  for (const double index : indices) {
    if (!std::isfinite(index)) continue;
    sum += index;
    ++count;
  }
  return count > 0 ? sum / count : 0;
}

std::vector<Importance> importance_of(const comm::Communicator& comm, const model::Model& model,
                                      const data::Shard& shard) {
  constexpr Index kPredictions = 8192;
  constexpr Index kFewestRows = 32;
  constexpr Index kMostSlopes = 1 << 15;  // of a row
  constexpr double kImpossible = 1.5;  // a true index is at most 1, and its estimate not far more
  const std::vector<model::FeatureColumn> columns = model::feature_columns(shard.schema);
  const Index rows = std::min<Index>(kPredictions / std::ssize(columns), 1000);
  const bool is_wide = rows < kFewestRows;
  if (shard.schema.is_image ||
      (is_wide &&
       (!shard.schema.sparse.empty() || shard.schema.width * shard.schema.outputs() > kMostSlopes)))
    return {};
  Shuffler shuffler(comm, model, shard, is_wide ? 2 * kFewestRows : rows, is_wide);
  const std::size_t length = shard.schema.outputs() + 1;  // a column's indices, and its correlation
  std::vector<double> found(columns.size() * length);
  comm.agree([&] {
    for (std::size_t c = comm.rank(); c < columns.size(); c += comm.size()) {
      *std::ranges::copy(shuffler.indices_of(columns[c]), &found[c * length]).out =
          shuffler.is_correlated(columns[c]) ? 1 : 0;
    }
  });
  comm.allreduce(std::span(found));
  std::vector<Importance> all;
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const std::span<const double> own = std::span(found).subspan(c * length, length - 1);
    const bool is_possible = std::ranges::none_of(
        own, [](double index) { return index > kImpossible && std::isfinite(index); });
    all.push_back({columns[c].name,
                   columns[c].position,
                   {own.begin(), own.end()},
                   is_possible && found[(c + 1) * length - 1] == 0});
  }
  return all;
}

}  // namespace bcdnet::report
