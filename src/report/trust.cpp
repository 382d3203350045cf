#include "report/trust.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "comm/deliver.hpp"
#include "model/columns.hpp"
#include "model/inference/inference.hpp"
#include "solver/trust/row_sample.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::report {
namespace {

/// `wanted` rows, or as many as have a few megabytes of outputs.
Index affordable_rows(const data::Shard& shard, Index wanted) {
  constexpr Index kMostValues = 1 << 19;
  return std::min(wanted, std::max<Index>(kMostValues / shard.schema.outputs(), 32));
}

std::vector<Index> all_rows_of(Index count) {
  std::vector<Index> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

std::vector<Index> sampled_rows(const comm::Communicator& comm, const data::Shard& shard,
                                Index wanted) {
  const auto places =
      solver::sample_places(comm, shard, all_rows_of(shard.rows), affordable_rows(shard, wanted));
  return {places.begin(), places.end()};
}

Coverage test_coverage(const comm::Communicator& comm, const model::Model& model,
                       const data::Shard& test) {
  Coverage coverage{"test", {}, {}};
  std::ranges::copy_if(model::kCheckedLevels, std::back_inserter(coverage.levels),
                       [&](double level) { return model.calibration.has(level); });
  const std::size_t outputs = test.schema.outputs();
  std::vector<Index> rows = sampled_rows(comm, test, 5000);
  std::erase_if(rows,
                [&](Index row) { return model::lacking_logarithm(model, test, row).has_value(); });
  std::vector<double> sums(coverage.levels.size() + 1);  // the last is of all values
  comm.agree([&] {
    const auto [means, deviations] = model::blend_rows(model, test, rows);
    std::vector<double> x(test.schema.width), lower(outputs), upper(outputs), middle(outputs);
    model::RowDecoder decoder(model.transforms, test);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      model::read_as_seen(model, test, rows[i], x);
      const double* y = &test.targets[rows[i] * outputs];
      for (std::size_t l = 0; l < coverage.levels.size(); ++l) {
        model.calibration.bounds(coverage.levels[l], x,
                                 std::span(means).subspan(i * outputs, outputs),
                                 &deviations[i * outputs], lower.data(), upper.data());
        std::copy_n(&means[i * outputs], outputs, middle.begin());
        decoder.decode(rows[i], {.y = middle.data(), .lower = lower.data(), .upper = upper.data()});
        for (std::size_t k = 0; k < outputs; ++k)
          sums[l] += lower[k] <= y[k] && y[k] <= upper[k] ? test.weight(rows[i]) : 0;
      }
      for (std::size_t k = 0; k < outputs; ++k)
        sums.back() += std::isnan(y[k]) ? 0 : test.weight(rows[i]);
    }
  });
  comm.allreduce(std::span(sums));
  if (sums.back() == 0) return {};
  for (std::size_t l = 0; l < coverage.levels.size(); ++l)
    coverage.covered.push_back(sums[l] / sums.back());
  return coverage;
}

Coverage held_out_coverage(const model::Calibration& calibration) {
  const auto levels = std::span(model::kCheckedLevels).first(calibration.checked_coverage.size());
  return {"validation", {levels.begin(), levels.end()}, calibration.checked_coverage};
}

std::vector<Fit> held_out_fits(const comm::Communicator& comm, const solver::Result& run,
                               const data::Shard& shard) {
  constexpr std::size_t kMostTargets = 4;
  const std::size_t outputs = shard.schema.outputs();
  const std::vector<Index>& held = run.held_out ? run.held_out->rows : run.validation_rows;
  const std::vector<std::size_t> places =
      solver::sample_places(comm, shard, held, affordable_rows(shard, 1000));
  std::vector<Index> rows;
  std::vector<double> predicted;
  for (const std::size_t place : places) {
    rows.push_back(held[place]);
    if (run.held_out)
      std::copy_n(&run.held_out->outputs[place * outputs], outputs, std::back_inserter(predicted));
  }
  if (!run.held_out)
    comm.agree([&] { predicted = model::outputs_of_rows(run.model, shard, rows); });
  std::vector<Fit> fits;
  for (std::size_t k = 0; k < std::min(outputs, kMostTargets); ++k) {
    Fit own;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (!std::isfinite(predicted[i * outputs + k] + shard.targets[rows[i] * outputs + k]))
        continue;
      own.actual.push_back(shard.targets[rows[i] * outputs + k]);
      own.predicted.push_back(predicted[i * outputs + k]);
    }
    Fit all{comm::concatenated<double>(comm, own.actual),
            comm::concatenated<double>(comm, own.predicted)};
    if (all.actual.empty()) return {};
    fits.push_back(std::move(all));
  }
  return fits;
}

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
    order_ = all_rows_of(sample_.rows);
    const Key key = Key(0, Purpose::quantiles)[-2];
    std::ranges::sort(order_, {}, [&](Index row) { return key[row].uniform(); });
    comm.agree([&] {
      outputs_ = outputs_for(inputs_);
      if (linearises) slopes_ = slopes_at_sample();
      totals_ = changes_by(0, shard.schema.width);
    });
  }

  /// The mean over the outputs that vary at all.
  double share_of(const model::FeatureColumn& column) {
    const std::vector<double> changes = changes_by(column.index, column.inputs);
    double sum = 0;
    double count = 0;
    for (std::size_t k = 0; k < changes.size(); ++k) {
      if (!std::isfinite(changes[k] / totals_[k])) continue;
      sum += changes[k] / totals_[k];
      ++count;
    }
    return count > 0 ? sum / count : 0;
  }

 private:
  std::vector<double> outputs_for(std::vector<double> inputs) {
    sample_.features = std::move(inputs);
    return model::blend_rows(model_, sample_, all_rows_of(sample_.rows)).means;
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
};

std::vector<Relevance> relevance_of(const comm::Communicator& comm, const model::Model& model,
                                    const data::Shard& shard) {
  constexpr Index kPredictions = 8192;
  constexpr Index kFewestRows = 32;
  constexpr Index kMostSlopes = 1 << 15;  // of a row
  const std::vector<model::FeatureColumn> columns = model::feature_columns(shard.schema);
  const Index rows = std::min<Index>(kPredictions / std::ssize(columns), 1000);
  const bool is_wide = rows < kFewestRows;
  if (shard.schema.is_image ||
      (is_wide &&
       (!shard.schema.sparse.empty() || shard.schema.width * shard.schema.outputs() > kMostSlopes)))
    return {};
  Shuffler shuffler(comm, model, shard, is_wide ? 2 * kFewestRows : rows, is_wide);
  std::vector<double> shares(columns.size());
  comm.agree([&] {
    for (std::size_t c = comm.rank(); c < columns.size(); c += comm.size())
      shares[c] = shuffler.share_of(columns[c]);
  });
  comm.allreduce(std::span(shares));
  std::vector<Relevance> relevance;
  for (std::size_t c = 0; c < columns.size(); ++c)
    relevance.push_back({columns[c].name, columns[c].position, shares[c]});
  return relevance;
}

}  // namespace

Trust assess_trust(const comm::Communicator& comm, const solver::Result& run,
                   const data::Shard& train, const data::Shard* test) {
  const model::Model& model = run.model;
  Trust trust;
  if (run.summary.stop_reason == StopReason::interrupted) return trust;  // there may be no time
  if (model.calibration.samples > 0)
    trust.coverage =
        test != nullptr ? test_coverage(comm, model, *test) : held_out_coverage(model.calibration);
  if (train.schema.task == Task::regression && test == nullptr)
    trust.held_out = held_out_fits(comm, run, train);
  trust.relevance = relevance_of(comm, model, train);
  return trust;
}

}  // namespace bcdnet::report
