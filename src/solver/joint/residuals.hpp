// The passes of `joint` over this rank's samples. J is always the Jacobian at the anchor.
//
// A channel is one kind of residual: first each output's value, and then, if the data has them,
// each output's derivative by each input. A residual is weighed by its sample and its channel.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "solver/joint/samples.hpp"
#include "solver/joint/tangents.hpp"
#include "solver/statistics/tally.hpp"

namespace bcdnet::solver::joint {

/// A network's errors on all ranks' training samples.
struct Misfit {
  std::vector<double> squares;  // per channel, summed without the channel's weight
  std::vector<double> cross;    // Jᵀr
};

struct Survey {
  Score train;
  std::vector<double> squares;      // as in a Misfit
  std::vector<double> held_errors;  // per channel, the mean square on the held-out samples, or 0
};

/// One tile at the anchor, with the roots of its residuals' weights.
struct Linearised {
  const Pass& pass;
  View<const double> roots;
  Tangents* tangents;  // null without derivatives
  View<const double> derivative_roots;
};

class Residuals {
 public:
  Residuals(const Problem& problem, const Shape& shape, const OutputBasis& basis);

  Index channels() const { return std::ssize(counts_); }
  /// Collective. Reads the samples, once the basis has been found.
  void start();
  /// Per channel, the weight of the training samples that have it.
  const std::vector<double>& counts() const { return counts_; }

  /// Both must stay as they are until the next call.
  void anchor(std::span<const double> parameters, std::span<const double> channel_weights);
  /// Shows each tile, and returns this rank's part of Jᵀr at the anchor.
  std::vector<double> linearise(const std::function<void(const Linearised&)>& visit);
  /// Collective, after `linearise`.
  Misfit misfit(std::span<const double> parameters, bool with_cross);
  /// Collective.
  Survey survey(std::span<const double> parameters);

 private:
  /// A network on a tile.
  struct Run {
    Pass pass;
    std::optional<Tangents> tangents;
    View<double> values{}, derivatives{};

    void forward(std::span<const double> parameters, const SampleTile& tile);
    /// With this one's Jacobian and the residuals of `other`.
    void add_cross(const Run& other, std::span<double> cross);
  };

  Run make_run() const;
  /// Turns the run's outputs into weighed residuals, and adds their squares.
  void to_residuals(const SampleTile& tile, Run& run, std::span<double> squares) const;
  View<const double> roots_of(View<const double> weights, Index first_channel, Index samples,
                              Matrix<double>& room) const;
  Run& run_of(std::size_t tile) { return kept_[std::min(tile, kept_.size() - 1)]; }

  const Problem* problem_;
  const Shape* shape_;
  const OutputBasis* basis_;
  std::vector<SampleTile> train_, held_;
  std::vector<double> counts_, held_counts_;
  std::span<const double> anchor_, channel_weights_;
  std::vector<Run> kept_;  // at the anchor; the last serves all tiles that have none of their own
  Run trial_;
  Matrix<double> roots_, derivative_roots_, targets_, scratch_;
  Tally<double> tally_;
};

}  // namespace bcdnet::solver::joint
