#include "solver/setup/derivative_check.hpp"

#include <fmt/format.h>

#include <Eigen/QR>
#include <cmath>
#include <functional>
#include <numeric>

#include "data/cells/strings.hpp"
#include "linalg/eigen.hpp"
#include "model/columns.hpp"
#include "solver/transforms/logarithms.hpp"

namespace bcdnet::solver {
namespace {

constexpr Index kMostProbes = 400;
constexpr Index kMostProbedValues = Index{1} << 22;
constexpr Index kNeighbours = 3;
constexpr Index kMostInputsSwapped = 32;

std::vector<Index> rows_with_derivatives(const data::Shard& shard) {
  const Index size = shard.schema.width * shard.schema.outputs();
  std::vector<Index> rows;
  for (Index row = 0; row < shard.rows; ++row) {
    if (!std::ranges::all_of(std::span(shard.derivatives).subspan(row * size, size),
                             [](double d) { return std::isnan(d); }))
      rows.push_back(row);
  }
  return rows;
}

/// A few hundred samples, the same on every rank. An input that spans decades counts by its
/// logarithm, in which the rule holds far better.
class Probes {
 public:
  Probes(const comm::Communicator& comm, const data::Shard& shard)
      : columns_(model::numeric_inputs(shard.schema)),
        inputs_(std::ssize(columns_)),
        outputs_(shard.schema.outputs()) {
    gather(comm, shard);
    const LogarithmOptions automatic{std::vector<std::string>{"auto"}, {}};
    stretch_ = Eigen::MatrixXd::Ones(x_.rows(), inputs_);
    for (const model::Logarithm& log : choose_logarithms(comm, shard, automatic).inputs) {
      const Index j = &model::column_at(columns_, log.index) - columns_.data();
      stretch_.col(j) = x_.col(j).array() + log.offset;
      x_.col(j) = stretch_.col(j).array().log();
    }
    pair_neighbours();
  }

  Index inputs() const { return inputs_; }
  Index outputs() const { return outputs_; }
  const std::string& input_name(Index j) const { return columns_[j].name; }

  /// For one target, over the pairs that lack none of its derivatives.
  struct Steps {
    Eigen::VectorXd change;  // of the target
    Eigen::MatrixXd terms;   // by input: the mean derivative times the step
    Eigen::MatrixXd steps;
    Eigen::VectorXd leeway;  // half the gap between what the derivatives at the two ends predict

    /// The share of the changes' squares that `predicted` misses.
    double misfit(const Eigen::VectorXd& predicted) const {
      return (change - predicted).squaredNorm() / change.squaredNorm();
    }
    double misfit() const { return misfit(terms.rowwise().sum()); }
    /// Of that, what the target's curving between the two ends cannot account for.
    double excess() const {
      const Eigen::VectorXd missed = (change - terms.rowwise().sum()).cwiseAbs();
      return (missed - leeway).cwiseMax(0).squaredNorm() / change.squaredNorm();
    }
  };

  /// The derivative by input j is taken from the place `source(j)` among a sample's.
  Steps steps(Index target, const std::function<Index(Index)>& source) const {
    const auto count = std::ssize(pairs_);
    Steps all{Eigen::VectorXd(count), Eigen::MatrixXd(count, inputs_),
              Eigen::MatrixXd(count, inputs_), Eigen::VectorXd(count)};
    Index kept = 0;
    for (const auto& [a, b] : pairs_) {
      all.change[kept] = y_(b, target) - y_(a, target);
      all.steps.row(kept) = x_.row(b) - x_.row(a);
      double gap = 0;
      for (Index j = 0; j < inputs_; ++j) {
        const double at_a = given_(a, source(j)) * stretch_(a, j);
        const double at_b = given_(b, source(j)) * stretch_(b, j);
        all.terms(kept, j) = all.steps(kept, j) * (at_a + at_b) / 2;
        gap += all.steps(kept, j) * (at_a - at_b);
      }
      all.leeway[kept] = std::abs(gap) / 2;
      if (all.terms.row(kept).allFinite() && std::isfinite(all.change[kept])) ++kept;
    }
    return {all.change.head(kept), all.terms.topRows(kept), all.steps.topRows(kept),
            all.leeway.head(kept)};
  }

 private:
  void gather(const comm::Communicator& comm, const data::Shard& shard) {
    const Index width = inputs_ + outputs_ + inputs_ * outputs_;
    const std::vector<Index> rows = rows_with_derivatives(shard);
    const Index total = comm.allreduce(std::ssize(rows));
    Index before = std::ssize(rows);
    comm.sum_before({&before, 1});
    const Index count = std::min({total, kMostProbes, kMostProbedValues / width + 2});
    Eigen::MatrixXd all = Eigen::MatrixXd::Zero(count, width);
    for (Index i = 0; i < count; ++i) {
      const Index place = i * total / count - before;
      if (place < 0 || place >= std::ssize(rows)) continue;
      const Index row = rows[place];
      for (Index j = 0; j < inputs_; ++j) all(i, j) = shard.feature(row, columns_[j].index);
      for (Index k = 0; k < outputs_; ++k) {
        all(i, inputs_ + k) = shard.targets[row * outputs_ + k];
        for (Index j = 0; j < inputs_; ++j)
          all(i, inputs_ + outputs_ + k * inputs_ + j) =
              shard.derivative(row, k, columns_[j].index);
      }
    }
    comm.allreduce(std::span(all.data(), all.size()));  // exact: every other rank adds zero
    x_ = all.leftCols(inputs_);
    y_ = all.middleCols(inputs_, outputs_);
    given_ = all.rightCols(inputs_ * outputs_);
  }

  void pair_neighbours() {
    const Eigen::MatrixXd centred = x_.rowwise() - x_.colwise().mean();
    const Eigen::MatrixXd scaled =
        centred * centred.colwise().norm().cwiseMax(1e-300).cwiseInverse().asDiagonal();
    std::vector<Index> order(x_.rows());
    for (Index a = 0; a < x_.rows(); ++a) {
      const Eigen::VectorXd distances = (scaled.rowwise() - scaled.row(a)).rowwise().squaredNorm();
      std::iota(order.begin(), order.end(), 0);
      std::ranges::stable_sort(order, {}, [&](Index b) { return distances[b]; });
      for (Index i = 1; i <= kNeighbours && i < x_.rows(); ++i) pairs_.emplace_back(a, order[i]);
    }
  }

  std::vector<model::NumericColumn> columns_;
  Index inputs_, outputs_;
  Eigen::MatrixXd x_, y_, given_,
      stretch_;  // a row for each sample; the last is dx / d log x, or 1
  std::vector<std::pair<Index, Index>> pairs_;
};

/// A slip, and the misfit that is left once it is undone.
struct Explanation {
  double misfit;
  std::string cause;
};

std::string factor_cause(double needed, const std::string& which) {
  if (needed < 0 && std::abs(std::log(-needed)) < 0.3)
    return fmt::format("{} seem to have the wrong sign, as forces would", which);
  return fmt::format("{} seem to be {:.3g} times what they should be: are they in other units?",
                     which, 1 / needed);
}

std::vector<Explanation> wrong_factors(const Probes& probes, const Probes::Steps& steps) {
  const Eigen::VectorXd sum = steps.terms.rowwise().sum();
  std::vector<Explanation> found;
  const auto try_scaling = [&](const Eigen::VectorXd& part, const std::string& which) {
    const double needed = part.dot(steps.change - sum + part) / part.squaredNorm();
    const double misfit = steps.misfit(sum + (needed - 1) * part);
    // The rule itself errs by a modest factor where the target curves. And mere noise fits better
    // when it is shrunk, but then hardly better than when it is left out.
    if (std::abs(needed - 1) > 0.35 && misfit < steps.misfit(sum - part) / 2)
      found.push_back({misfit, factor_cause(needed, which)});
  };
  try_scaling(sum, "they");
  for (Index j = 0; j < probes.inputs() && probes.inputs() > 1; ++j)
    try_scaling(steps.terms.col(j), "those by " + data::shown(probes.input_name(j)));
  return found;
}

std::vector<Explanation> wrong_orders(const Probes& probes, Index k) {
  const Index inputs = probes.inputs();
  std::vector<Explanation> found;
  const auto try_order = [&](const std::function<Index(Index)>& source, std::string cause) {
    found.push_back({probes.steps(k, source).misfit(), std::move(cause)});
  };
  try_order(
      [&](Index j) { return j * probes.outputs() + k; },
      "they seem to be in the order [samples, inputs, outputs], not [samples, outputs, inputs]");
  if (inputs > 3) {  // else it is one swap
    try_order([&](Index j) { return k * inputs + inputs - 1 - j; },
              "the inputs seem to be in reverse order");
  }
  for (Index other = 0; other < std::min(probes.outputs(), kMostInputsSwapped); ++other) {
    try_order([&](Index j) { return other * inputs + j; },
              fmt::format("the targets seem to be in another order: those of target {} fit it",
                          other + 1));
  }
  for (Index a = 0; a < inputs && inputs <= kMostInputsSwapped; ++a) {
    for (Index b = 0; b < a; ++b) {
      try_order([&](Index j) { return k * inputs + (j == a   ? b
                                                    : j == b ? a
                                                             : j); },
                fmt::format("those by {} and {} seem to be in the wrong order",
                            data::shown(probes.input_name(b)), data::shown(probes.input_name(a))));
    }
  }
  return found;
}

/// Empty if the derivatives fit, and also if nothing does, as when the samples are too far apart.
std::string likely_slip(const Probes& probes, Index k) {
  constexpr double kNegligible = 0.01;
  const Probes::Steps steps = probes.steps(k, [&](Index j) { return k * probes.inputs() + j; });
  if (steps.change.size() < 6 * kNeighbours || !(steps.excess() > kNegligible)) return "";
  const double gain =
      2 + 100 / static_cast<double>(steps.change.size());  // few pairs fit by chance
  const auto explains = [&](double misfit) {
    return misfit < std::min(steps.misfit() / gain, 0.5);
  };

  std::vector<Explanation> found = wrong_factors(probes, steps);
  std::ranges::move(wrong_orders(probes, k), std::back_inserter(found));
  std::erase_if(found, [&](const Explanation& one) { return !explains(one.misfit); });
  // What is left after one slip must be about as little as a plane through the values leaves.
  const bool fits_plane = steps.change.size() >= 3 * kNeighbours * probes.inputs();
  const double plane =
      fits_plane ? steps.misfit(steps.steps * steps.steps.colPivHouseholderQr().solve(steps.change))
                 : INFINITY;
  if (!found.empty()) {
    const Explanation best = std::ranges::min(found, {}, &Explanation::misfit);
    if (best.misfit < std::max(2 * plane, kNegligible)) return best.cause;
  }
  return explains(plane) ? "check their order, which is [samples, outputs, inputs], and their units"
                         : "";
}

}  // namespace

std::vector<std::string> check_derivatives(const comm::Communicator& comm,
                                           const data::Shard& shard) {
  constexpr std::size_t kMostWarnings = 3;
  const Probes probes(comm, shard);
  std::vector<std::string> warnings;
  for (Index k = 0; k < probes.outputs() && warnings.size() < kMostWarnings; ++k) {
    const std::string slip = likely_slip(probes, k);
    if (slip.empty()) continue;
    warnings.push_back(fmt::format("the derivatives of {} do not agree with its values; {}",
                                   data::shown(shard.schema.targets[k]), slip));
  }
  return warnings;
}

}  // namespace bcdnet::solver
