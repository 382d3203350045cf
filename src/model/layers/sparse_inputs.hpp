// A network trains with a table of weights for its sparse inputs, a row for each. The model holds
// that table as columns of an ordinary first layer.
#pragma once

#include "linalg/matrix.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

/// Widens a model of the dense inputs to all those of its schema. If it has encoding layers, the
/// table's products pass through them as further units, which an offset keeps above zero.
template <class T>
void add_sparse_inputs(View<const T> table, Model& model);

/// The inverse, for one network: the model of the dense inputs, or of one zero if there are none.
/// Throws InputError unless add_sparse_inputs could have made it.
Model dense_part_of(const Model& model);

/// Fills the rows of the schema's sparse inputs from the first layer's last `table.cols` units.
template <class T>
void read_sparse_weights(const Model& model, const data::Schema& schema, View<T> table);

}  // namespace bcdnet::model
