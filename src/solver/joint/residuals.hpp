// The passes of `joint` over this rank's samples. J is always the Jacobian at the anchor, and every
// residual is weighed by its sample's weight and by its output's.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "solver/joint/pass.hpp"
#include "solver/joint/samples.hpp"
#include "solver/statistics/tally.hpp"

namespace bcdnet::solver::joint {

/// A network's errors on all ranks' samples.
struct Misfit {
  std::vector<double> squares;  // per output: the sum over the samples, without the output's weight
  std::vector<double> cross;    // Jᵀr
};

/// The same as means.
struct Survey {
  Score train;
  std::vector<double> train_errors;  // per output
  std::vector<double> held_errors;   // likewise; zeros if no sample is held out
};

class Residuals {
 public:
  using TileVisitor = std::function<void(const Pass& pass, View<const double> roots)>;

  Residuals(const Problem& problem, const Shape& shape, const OutputBasis& basis);

  /// Collective. Reads the samples, once the basis has been found.
  void start();
  /// Of all ranks.
  double samples() const { return samples_; }

  /// Both must stay as they are until the next call.
  void anchor(std::span<const double> parameters, std::span<const double> output_weights);
  /// Shows each tile at the anchor, and returns this rank's part of Jᵀr there.
  std::vector<double> linearise(const TileVisitor& visit);
  /// Collective, after `linearise`.
  Misfit misfit(std::span<const double> parameters, bool with_cross);
  /// Collective.
  Survey survey(std::span<const double> parameters);

 private:
  /// Turns the outputs into weighed residuals, and adds their squares.
  void to_residuals(const SampleTile& tile, View<double> outputs, std::span<double> squares) const;
  Pass& pass_of(std::size_t tile) { return kept_[std::min(tile, kept_.size() - 1)]; }

  const Problem* problem_;
  const Shape* shape_;
  const OutputBasis* basis_;
  std::vector<SampleTile> train_, held_;
  double samples_ = 0;
  std::span<const double> anchor_, output_weights_;
  std::vector<Pass> kept_;  // at the anchor; the last serves all tiles that have none of their own
  Pass trial_;
  Matrix<double> roots_, targets_, scratch_;
  Tally<double> tally_;
};

}  // namespace bcdnet::solver::joint
