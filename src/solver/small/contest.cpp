#include "solver/small/contest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/inference/inference.hpp"
#include "model/loss.hpp"
#include "solver/small/linear_path.hpp"

namespace bcdnet::solver {
namespace {

struct Entrant {
  std::optional<Shrinkage> shrinkage;          // none for the network
  int step = 0;                                // of its path
  std::vector<std::vector<double>> outputs{};  // by fold
  std::vector<double> losses{};                // likewise, summed
  std::vector<std::vector<double>> row_losses{};
};

class Contest {
 public:
  Contest(const data::Shard& whole, const Options& options, const std::vector<Fold>& folds)
      : whole_(whole), options_(options), width_(whole.schema.outputs()) {
    for (const Fold& fold : folds)
      sets_.push_back(make_training_set(comm::Communicator::self(), whole, options, fold));
    if (whole.schema.task == Task::regression) measure_targets();
  }

  void enter_network(const std::vector<model::Model>& networks) {
    Entrant& entrant = entrants_.emplace_back();
    for (const model::Model& network : networks) judge(network, entrant);
  }

  /// The first fold ends the path once it is clearly past its best.
  void enter_path(Shrinkage shrinkage) {
    constexpr double kClearlyWorse = 1.5;
    const std::size_t first = entrants_.size();
    LinearPath scout(sets_.front(), shrinkage);
    double least = INFINITY;
    for (int step = 0; step < LinearPath::kSteps; ++step) {
      scout.advance();
      judge(scout.model(true), entrants_.emplace_back(Entrant{shrinkage, step}));
      least = std::min(least, entrants_.back().losses.front());
      if (entrants_.back().losses.front() > kClearlyWorse * least) break;
    }
    for (const TrainingSet& set : std::span(sets_).subspan(1)) {
      LinearPath path(set, shrinkage);
      for (Entrant& entrant : std::span(entrants_).subspan(first)) {
        path.advance();
        judge(path.model(true), entrant);
      }
    }
  }

  std::optional<LinearWinner> winner() const {
    const Entrant& best = best_without(sets_.size());
    if (!best.shrinkage) return std::nullopt;
    Options unvalidated = options_;
    unvalidated.stopping.validation = 0;
    const TrainingSet all =
        has_fixed_validation(whole_)
            ? sets_.front()
            : make_training_set(comm::Communicator::self(), whole_, unvalidated);
    LinearPath path(all, *best.shrinkage);
    for (int step = 0; step <= best.step; ++step) path.advance();
    const double ratio =
        total_loss(best, sets_.size()) / total_loss(entrants_.front(), sets_.size());
    return LinearWinner{
        path.model(options_.execution.precision == Precision::f64),
        fmt::format("a {} with penalty {:.2g} has {:.2g} times the network's held-out loss{}",
                    best.shrinkage == Shrinkage::lasso ? "lasso" : "ridge", path.penalty(), ratio,
                    ratio > 1 ? ", which is within chance" : ""),
        held_out_outputs()};
  }

 private:
  void measure_targets() {
    for (Index k = 0; k < width_; ++k) {
      double count = 0;
      double mean = 0;
      double squares = 0;
      for (Index row = 0; row < whole_.rows; ++row) {
        const double y = whole_.targets[row * width_ + k];
        if (std::isnan(y)) continue;
        const double surprise = y - mean;
        mean += surprise / ++count;
        squares += surprise * (y - mean);
      }
      variances_.push_back(squares > 0 ? squares / count : INFINITY);
    }
  }

  double loss_of(Index row, std::span<const double> z) const {
    if (whole_.schema.task == Task::classification) {
      const model::LossFunction<double> loss{Loss::cross_entropy};
      std::vector<double> y(width_);
      loss.encode(whole_.classes[row], y);
      return loss.value(z, y);
    }
    double sum = 0;
    for (Index k = 0; k < width_; ++k) {
      const double y = whole_.targets[row * width_ + k];
      if (!std::isnan(y)) sum += (z[k] - y) * (z[k] - y) / variances_[k];
    }
    return sum;
  }

  /// On the entrant's next fold.
  void judge(const model::Model& model, Entrant& entrant) const {
    const TrainingSet& set = sets_[entrant.losses.size()];
    const std::span<const double> outputs =
        entrant.outputs.emplace_back(model::outputs_of_rows(model, whole_, set.validation_rows));
    std::vector<double>& of_rows = entrant.row_losses.emplace_back();
    double sum = 0;
    for (Index i = 0; i < std::ssize(set.validation_rows); ++i) {
      const Index row = set.validation_rows[i];
      sum +=
          of_rows.emplace_back(set.weight(row) * loss_of(row, outputs.subspan(i * width_, width_)));
    }
    entrant.losses.push_back(std::isnan(sum) ? INFINITY : sum);
  }

  static double total_loss(const Entrant& entrant, std::size_t unseen_fold) {
    double sum = 0;
    for (std::size_t f = 0; f < entrant.losses.size(); ++f)
      sum += f == unseen_fold ? 0 : entrant.losses[f];
    return sum;
  }

  /// On so few rows the network often leads by luck, so it must lead by a standard error.
  const Entrant& best_without(std::size_t fold) const {
    const Entrant& network = entrants_.front();
    const Entrant& linear = *std::ranges::min_element(
        entrants_.begin() + 1, entrants_.end(), {},
        [=](const Entrant& entrant) { return total_loss(entrant, fold); });
    if (!std::isfinite(total_loss(linear, fold))) return network;
    double rows = 0;
    double squares = 0;
    for (std::size_t f = 0; f < sets_.size(); ++f) {
      for (std::size_t i = 0; f != fold && i < linear.row_losses[f].size(); ++i, ++rows)
        squares += std::pow(linear.row_losses[f][i] - network.row_losses[f][i], 2);
    }
    const double lead = total_loss(linear, fold) - total_loss(network, fold);
    return lead > std::sqrt(std::max(squares - lead * lead / rows, 0.0)) ? network : linear;
  }

  std::vector<double> held_out_outputs() const {
    std::vector<double> all(whole_.rows * width_, NAN);
    for (std::size_t f = 0; f < sets_.size(); ++f) {
      auto next = best_without(sets_.size() > 1 ? f : 1).outputs[f].begin();
      for (const Index row : sets_[f].validation_rows) {
        std::copy_n(next, width_, all.begin() + row * width_);
        next += width_;
      }
    }
    return all;
  }

  const data::Shard& whole_;
  const Options& options_;
  Index width_;
  std::vector<TrainingSet> sets_;  // by fold
  std::vector<double> variances_;  // of the targets
  std::vector<Entrant> entrants_;  // the network first
};

}  // namespace

std::optional<LinearWinner> find_linear_winner(const data::Shard& whole, const Options& options,
                                               const std::vector<Fold>& folds,
                                               const std::vector<model::Model>& networks) {
  Contest contest(whole, options, folds);
  contest.enter_network(networks);
  contest.enter_path(Shrinkage::lasso);
  contest.enter_path(Shrinkage::ridge);
  return contest.winner();
}

}  // namespace bcdnet::solver
