#include "model/scoring/roll_outs.hpp"

#include <algorithm>
#include <cmath>

#include "comm/deliver.hpp"
#include "linalg/matrix.hpp"
#include "model/inference/stepper.hpp"
#include "support/indices.hpp"

namespace bcdnet::model {
namespace {

/// No two states of the training data are so many ranges apart, however chaotic it is.
constexpr double kDivergedAt = 2;

class Roller {
 public:
  explicit Roller(const Model& model)
      : state_(model.transforms.state), width_(model.schema.width), stepper_(model) {
    for (const Increment& one : state_) {
      const auto range = std::ranges::find(model.ranges, one.input, &InputRange::index);
      units_.push_back(range != model.ranges.end() ? range->width() : 1);
    }
  }

  Index steps_of(const Run& run) const { return std::ssize(run) / (width_ + std::ssize(state_)); }

  /// The mean squared error up to each step. It ends where the run diverges.
  std::vector<double> errors_of(const Run& run, bool holds_still = false) {
    std::vector<double> x(width_), y, means;
    for (const Increment& one : state_) y.push_back(run[one.input]);
    double sum = 0;
    for (auto step = run.begin(); step != run.end(); step += width_ + std::ssize(state_)) {
      std::copy_n(step, width_, x.begin());
      for (std::size_t k = 0; k < state_.size(); ++k) x[state_[k].input] = y[k];
      if (!holds_still && !stepper_.step(x, {y.data()})) break;
      for (Index k = 0; k < std::ssize(state_); ++k) {
        const double error = (y[k] - step[width_ + k]) / units_[k];
        if (std::abs(error) > kDivergedAt && !holds_still) return means;
        sum += std::isnan(error) ? 0 : error * error / static_cast<double>(state_.size());
      }
      means.push_back(sum / static_cast<double>(means.size() + 1));
    }
    return means;
  }

 private:
  const std::vector<Increment>& state_;
  Index width_;
  Stepper stepper_;
  std::vector<double> units_;
};

/// 1, 2, 5, 10, 20 and so on, and the longest.
std::vector<Horizon> horizons_up_to(Index longest) {
  std::vector<Horizon> horizons;
  for (Index decade = 1; decade < longest; decade *= 10) {
    for (const Index steps : {decade, 2 * decade, 5 * decade}) {
      if (steps < longest) horizons.push_back({steps});
    }
  }
  horizons.push_back({longest});
  return horizons;
}

double median_of(std::vector<double> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace

std::optional<RollOuts> roll_out(const comm::Communicator& comm, const Model& model,
                                 const data::Shard& shard, std::span<const Index> rows) {
  constexpr Index kMostSteps = 400'000;
  if (model.transforms.state.empty()) return std::nullopt;
  const std::vector<Run> runs = deal_runs(comm, shard, model.transforms.state, rows, kMostSteps);
  Roller roller(model);
  Index longest = 0;
  for (const Run& run : runs) longest = std::max(longest, roller.steps_of(run));
  RollOuts result{comm.allreduce<Index>(std::ssize(runs)),
                  horizons_up_to(comm.allreduce(longest, comm::Reduction::max))};
  if (result.runs == 0) return std::nullopt;

  std::vector<double> errors;  // by run, then by model and held still, then by horizon
  for (const Run& run : runs) {
    for (const bool holds_still : {false, true}) {
      const std::vector<double> means = roller.errors_of(run, holds_still);
      for (const Horizon& horizon : result.horizons) {
        const Index steps = std::min(horizon.steps, roller.steps_of(run));
        errors.push_back(steps <= std::ssize(means) ? std::sqrt(means[steps - 1]) : INFINITY);
      }
    }
  }
  errors = comm::concatenated<double>(comm, errors);
  const std::size_t count = result.horizons.size();
  for (std::size_t h = 0; h < count; ++h) {
    std::vector<double> own, still;
    for (std::size_t at = h; at < errors.size(); at += 2 * count) {
      own.push_back(errors[at]);
      still.push_back(errors[at + count]);
    }
    result.horizons[h] = {result.horizons[h].steps, median_of(own), std::ranges::max(own),
                          median_of(still), std::ranges::count(own, INFINITY)};
  }
  return result;
}

std::optional<RollOuts> roll_out(const comm::Communicator& comm, const Model& model,
                                 const data::Shard& shard) {
  std::vector<Index> rows = indices_below(model.transforms.state.empty() ? 0 : shard.rows);
  return roll_out(comm, model, shard, rows);
}

std::vector<double> log_losses(const comm::Communicator& comm, const Model& model,
                               const std::vector<Run>& runs) {
  constexpr double kExact = 1e-24;
  constexpr double kOfDivergence = 1e6;  // for each step after it, and once more for the whole run
  Roller roller(model);
  std::vector<double> losses;
  for (const Run& run : runs) {
    std::vector<double> means = roller.errors_of(run);
    const bool has_diverged = std::ssize(means) < roller.steps_of(run);
    means.resize(roller.steps_of(run), kOfDivergence);
    double sum = 0;
    for (const double mean : means) sum += std::log(mean + kExact);
    losses.push_back(sum / static_cast<double>(means.size()) +
                     (has_diverged ? std::log(kOfDivergence) : 0));
  }
  return comm::concatenated<double>(comm, losses);
}

}  // namespace bcdnet::model
