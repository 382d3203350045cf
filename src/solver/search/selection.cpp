#include "solver/search/selection.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "solver/setup/defaults.hpp"
#include "solver/setup/target_units.hpp"
#include "support/indices.hpp"

namespace bcdnet::solver {
namespace {

constexpr double kHopeless = 1e12;  // in place of a loss that is larger, or no number

/// Two networks that differ only by rounding must tie on any rank count.
constexpr double kRoundingOfLosses = 1e-6;

}  // namespace

FoldOutputs outputs_of(const Trial& trial, int folds) {
  FoldOutputs outputs;
  for (int f = 0; f < folds; ++f) outputs.emplace_back(trial.networks.at(f).outputs);
  return outputs;
}

std::vector<FoldOutputs> outputs_of(std::span<Trial* const> trials, int folds) {
  std::vector<FoldOutputs> all;
  for (const Trial* trial : trials) all.push_back(outputs_of(*trial, folds));
  return all;
}

void PairedTest::add(double one, double other) {
  const double difference = other - one;
  sums = {sums[0] + difference, sums[1] + difference * difference, sums[2] + 1,
          sums[3] + std::abs(one)};
}

bool PairedTest::leads(double standard_errors) const {
  const auto [lead, squares, pairs, total] = sums;
  const double standard_error = std::sqrt(std::max(squares - lead * lead / pairs, 0.0));
  return lead > standard_errors * standard_error + kRoundingOfLosses * total;
}

Judge::Judge(const comm::Communicator& comm, const data::Shard& shard, const Folds& folds,
             const Options& options)
    : comm_(comm),
      shard_(shard),
      folds_(folds),
      function_{named_loss(options.objective).value_or(model::natural_loss(shard.schema.task)), 0,
                options.objective.quantile.value_or(0.5)},
      width_(shard.schema.outputs()),
      encoded_(width_) {
  if (shard.schema.task == Task::classification) {
    Options unsplit = options;
    unsplit.stopping.validation = 0;
    class_weights_ = make_training_set(comm, shard, unsplit).class_weights;
  } else if (function_.kind == Loss::huber) {
    std::vector<Index> rows = indices_below(shard.rows);
    units_ = half_spreads(comm, shard, rows);
  } else {
    units_ = model::has_exponential_link(function_.kind) ? std::vector(width_, 1.0)
                                                         : scoring_units(comm, shard);
  }
}

template <class Visit>
void Judge::for_each_row(std::size_t folds, int unseen, Visit visit) const {
  for (int f = 0; f < static_cast<int>(folds); ++f) {
    const std::vector<Index>& rows = folds_[f].rows;
    for (Index i = 0; f != unseen && i < std::ssize(rows); ++i) visit(f, i * width_, rows[i]);
  }
}

double Judge::weight_of(Index row) const {
  return shard_.weight(row) * (units_.empty() ? class_weights_[shard_.class_of(row)] : 1);
}

void Judge::add_loss(Index row, const double* z, std::span<double> sums) const {
  const double weight = weight_of(row);
  const auto tamed = [](double loss) { return loss < kHopeless ? loss : kHopeless; };
  if (units_.empty()) {
    function_.encode(shard_.classes[row], encoded_);
    sums[0] += weight * tamed(function_.value({z, encoded_.size()}, encoded_));
    return;
  }
  for (Index k = 0; k < width_; ++k) {
    const double output = z[k] / units_[k];
    const double target = shard_.targets[row * width_ + k] / units_[k];
    if (std::isnan(target)) continue;
    const double loss = function_.kind == Loss::squared
                            ? (output - target) * (output - target)
                            : function_.value({&output, 1}, {&target, 1});
    sums[sums.size() > 1 ? k : 0] += weight * tamed(loss);
  }
}

std::vector<double> Judge::losses(const FoldOutputs& outputs, int unseen) const {
  std::vector<double> sums(std::max<std::size_t>(units_.size(), 1) + 1);  // and the weight
  const std::span<double> parts = std::span(sums).first(sums.size() - 1);
  for_each_row(outputs.size(), unseen, [&](int f, Index at, Index row) {
    add_loss(row, &outputs[f][at], parts);
    sums.back() += weight_of(row);
  });
  comm_.allreduce(std::span(sums));
  for (double& sum : parts) sum = sums.back() > 0 ? sum / sums.back() : 0;
  sums.pop_back();
  return sums;
}

double Judge::loss(const FoldOutputs& outputs, int unseen) const {
  const std::vector<double> parts = losses(outputs, unseen);
  return std::reduce(parts.begin(), parts.end()) / static_cast<double>(parts.size());
}

double Judge::error_of(double loss) const {
  return !units_.empty() && function_.kind == Loss::squared ? std::sqrt(loss) : loss;
}

bool Judge::leads(const FoldOutputs& one, const FoldOutputs& other, double standard_errors,
                  int unseen) const {
  PairedTest test;
  for_each_row(one.size(), unseen, [&](int f, Index at, Index row) {
    std::array<double, 2> both{};
    add_loss(row, &one[f][at], std::span(both).first(1));
    add_loss(row, &other[f][at], std::span(both).last(1));
    test.add(both[0], both[1]);
  });
  comm_.allreduce(std::span<double>(test.sums));
  return test.leads(standard_errors);
}

Shares Judge::blend(const std::vector<FoldOutputs>& candidates, bool by_target, int unseen) const {
  constexpr int kPicks = 8;
  const std::size_t count = candidates.size();
  const std::size_t parts = by_target && width_ <= kMostTargetsAlone ? width_ : 1;
  Shares shares(parts, std::vector<double>(count));
  std::vector<std::vector<double>> picked;  // the sum of the picks' outputs, by fold
  for (const auto outputs : candidates.front()) picked.emplace_back(outputs.size());
  std::vector<double> mean(width_);
  for (int pick = 1; pick <= kPicks; ++pick) {
    std::vector<double> sums(count * parts);
    for_each_row(picked.size(), unseen, [&](int f, Index at, Index row) {
      for (std::size_t c = 0; c < count; ++c) {
        for (Index k = 0; k < width_; ++k)
          mean[k] = (picked[f][at + k] + candidates[c][f][at + k]) / pick;
        add_loss(row, mean.data(), std::span(sums).subspan(c * parts, parts));
      }
    });
    comm_.allreduce(std::span(sums));
    for (std::size_t part = 0; part < parts; ++part) {
      std::size_t best = 0;
      for (std::size_t c = 1; c < count; ++c) {
        const double to_beat = sums[best * parts + part];
        if (sums[c * parts + part] < to_beat - kRoundingOfLosses * std::abs(to_beat)) best = c;
      }
      shares[part][best] += 1.0 / kPicks;
      for (std::size_t f = 0; f < picked.size(); ++f) {
        for (std::size_t v = part; v < picked[f].size(); v += parts)
          picked[f][v] += candidates[best][f][v];
      }
    }
  }
  shares.resize(width_, Shares::value_type(shares.front()));
  return shares;
}

}  // namespace bcdnet::solver
