#include "solver/anchored/exact_head.hpp"

#include <cmath>

#include "solver/anchored/head.hpp"
#include "solver/statistics/exchange.hpp"

namespace bcdnet::solver {

template <class T>
void fit_head_exactly(const Problem& problem, Ledger& ledger, BlockPasses<T>& passes,
                      std::span<const T> mean_guess, model::Network<T>& network) {
  const View<T> layer = network.layer(network.output_layer());
  const Index units = layer.cols - 1;
  const Index outputs = layer.rows;
  Moments<double> moments(units, outputs, problem.tiling.tile_rows, linalg::Rounding::none);
  Matrix<double> a(problem.tiling.tile_rows, units);
  Matrix<double> residuals(a.rows(), outputs);
  moments.begin(std::vector<double>(mean_guess.begin(), mean_guess.end()));
  passes.anchor(
      problem.set.rows, 0, 1, nullptr, [&](auto /*rows*/, auto tile, auto weights, auto moves) {
        linalg::copy(tile, a.view());
        linalg::copy(moves, residuals.view());
        moments.add(a.view().top(tile.rows), std::vector<double>(weights.begin(), weights.end()),
                    residuals.view());
      });
  Exchange<double> exchange(problem.comm, ledger, 0, moments.message_size());
  if (problem.recipe.execution.solve == Solve::replicated) {
    exchange.sum({.moments = {&moments}});
  } else {
    exchange.sum_for_root({.moments = {&moments}});
    exchange.sum({});  // for the ledger, which has yet to count this pass
    if (!problem.comm.is_root()) return;
  }

  // With about as many units as samples, an unheld fit would chase what the network cannot express.
  const double crowding =
      std::min(static_cast<double>(units) / static_cast<double>(problem.set.total), 1.0);
  Matrix<double> exact(outputs, units + 1);
  linalg::copy(layer, exact.view());
  Head<double>(problem, ledger)
      .fit(moments, moments, 1e-8 + 1e-3 * std::pow(crowding, 4), 1, 1, exact.view());
  linalg::copy(exact.view(), layer);
}

template void fit_head_exactly(const Problem&, Ledger&, BlockPasses<float>&, std::span<const float>,
                               model::Network<float>&);
template void fit_head_exactly(const Problem&, Ledger&, BlockPasses<double>&,
                               std::span<const double>, model::Network<double>&);

}  // namespace bcdnet::solver
