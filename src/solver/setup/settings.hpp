// From the user's options to the settings of one run.
#pragma once

#include <vector>

#include "bcdnet/options.hpp"
#include "data/schema.hpp"
#include "model/layers/regulariser.hpp"
#include "model/model.hpp"
#include "solver/recipe.hpp"

namespace bcdnet::solver {

/// A list that is given per layer or per block may hold one value for all.
template <class T>
T item(const std::vector<T>& list, int index) {
  return list.size() == 1 ? list.front() : list[index];
}

inline model::Regulariser regulariser_of(const Options& options, int layer) {
  const ObjectiveOptions& o = options.objective;
  return {item(o.l1, layer), item(o.l2, layer), item(o.lq, layer), o.q};
}

bool has_sparse_penalty(const Options& options);

inline bool has_open_activations(const Options& options) {
  return options.network.activations.empty() || options.network.activations.is_open();
}

/// Whether a preset may choose the hidden layers, which no other option has counted or numbered.
bool has_open_widths(const Options& options);

/// Whether such a job can train on inputs that are held as their non-zeros. The options' defaults
/// do not change the answer, so a run's config.ini reads its data as the run did.
bool takes_sparse_inputs(const Options& options);

/// The network on the dense inputs, or on one zero if there are none. Throws InputError if it
/// cannot be built on this data.
model::Architecture architecture_of(const Options& options, const data::Schema& schema);
/// The architecture's widths, with --input-rank in place of the first, or the most ramps added.
std::vector<Index> trained_widths(const InputRecipe& input,
                                  const model::Architecture& architecture);

/// Steps in an epoch of `samples` samples.
Index block_count(const Options& options, Index samples);

Index numeric_features(const data::Schema& schema);
/// --ramps, or fewer where the table is so wide that they would be too many in all.
int ramps_per_column(const InputRecipe& input, const data::Schema& schema);

}  // namespace bcdnet::solver
