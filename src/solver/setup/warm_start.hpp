// Going on from a saved model. These take the model's own network, never an ensemble's others.
#pragma once

#include "model/layers/network.hpp"
#include "solver/problem.hpp"

namespace bcdnet::solver {

/// Sets the options that the model fixes. Throws InputError if others cannot go with it.
void adopt_network(const model::Model& start, Options& options);

/// The reverse of export_model.
template <class T>
void import_model(const Problem& problem, model::Network<T>& network);

}  // namespace bcdnet::solver
