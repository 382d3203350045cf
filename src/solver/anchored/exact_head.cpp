#include "solver/anchored/exact_head.hpp"

#include <cmath>

#include "solver/anchored/head.hpp"

namespace bcdnet::solver {

template <class T>
void fit_head_exactly(const Problem& problem, Ledger& ledger, BlockPasses<T>& passes,
                      std::span<const T> mean_guess, model::Network<T>& network) {
  const int top = network.output_layer();
  const Index units = network.layout().inputs(top);
  const Index outputs = network.layout().outputs(top);
  model::Network<double> linear({{units, outputs}, {}, {}});
  linalg::copy(network.layer(top), linear.layer(0));
  Head<double> head(problem, ledger, linear);
  std::ranges::copy(mean_guess, head.moments().mean().begin());

  Matrix<double> a(problem.tiling.tile_rows, units);
  Matrix<double> residuals(a.rows(), outputs);
  head.moments().begin();
  passes.anchor(problem.set.rows, 0, 1, nullptr, [&](auto tile, auto weights, auto moves) {
    linalg::copy(tile, a.view());
    linalg::copy(moves, residuals.view());
    head.moments().add(a.view().top(tile.rows), std::vector<double>(weights.begin(), weights.end()),
                       residuals.view());
  });
  Exchange<double>(problem.comm, ledger, 0, head.moments().message_size())
      .sum({.moments = {&head.moments()}});

  // With about as many units as samples, an unheld fit would chase what the network cannot express.
  const double crowding =
      std::min(static_cast<double>(units) / static_cast<double>(problem.set.total), 1.0);
  head.fit(1e-8 + 1e-3 * std::pow(crowding, 4), 1, 1);
  linalg::copy(linear.layer(0), network.layer(top));
  network.repack(top, top + 1);
}

template void fit_head_exactly(const Problem&, Ledger&, BlockPasses<float>&, std::span<const float>,
                               model::Network<float>&);
template void fit_head_exactly(const Problem&, Ledger&, BlockPasses<double>&,
                               std::span<const double>, model::Network<double>&);

}  // namespace bcdnet::solver
