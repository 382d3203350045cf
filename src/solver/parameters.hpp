// What both methods do with a network's parameters as a whole.
#pragma once

#include <vector>

#include "model/layers/network.hpp"
#include "solver/problem.hpp"

namespace bcdnet::solver {

/// Draws those rows of a layer's weights from a normal distribution, the same on any rank.
template <class T>
void draw_weights(model::Network<T>& network, int layer, comm::Range drawn, std::uint64_t seed,
                  double deviation);

/// Every level of the network for one input: a first guess at each layer's mean input.
template <class T>
model::LevelBuffers<T> levels_for_input(const model::Network<T>& network,
                                        std::span<const double> input);

/// The sum of every layer's regulariser.
template <class T>
double total_penalty(const model::Network<T>& network, const Recipe& recipe);

template <class T>
double squared_distance(View<const T> x, View<const T> y);

/// Per layer, ‖W - W₀‖ / max(‖W‖, ‖W₀‖), where `start` has the layout of the parameters.
template <class T>
std::vector<double> weight_movement(const model::Network<T>& network, const std::vector<T>& start);

/// The network in the user's units. `input_basis`, unless empty, maps the scaled inputs to those
/// of the network, a row for each.
template <class T>
model::Model export_model(const Problem& problem, const model::Layout& layout,
                          std::span<const T> parameters, ConstView<T> input_basis = {});

}  // namespace bcdnet::solver
