// From the user's options to the settings of one run.
#pragma once

#include <vector>

#include "bcdnet/options.hpp"
#include "data/schema.hpp"
#include "model/model.hpp"
#include "model/regulariser.hpp"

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

/// The network that the model will hold. Throws InputError if it cannot be built on this data.
model::Architecture architecture_of(const Options& options, const data::Schema& schema);
/// The architecture's widths, with --input-rank in place of the first if it is given.
std::vector<Index> trained_widths(const Options& options, const model::Architecture& architecture);

/// Steps in an epoch of `samples` samples.
Index block_count(const Options& options, Index samples);

/// Fills in every choice that affects the result, from the data and the network alone. Throws
/// InputError if an option does not suit the data.
Options with_defaults(Options options, const data::Schema& schema, std::int64_t samples);

}  // namespace bcdnet::solver
