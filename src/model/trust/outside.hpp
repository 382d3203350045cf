// Rows that lie outside a model's training ranges.
#pragma once

#include <cstdint>
#include <string>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

/// Throws InputError if the model does not know its ranges.
void require_ranges(const Model& model);

/// How many of the row's inputs lie outside.
int inputs_outside(const Model& model, const data::Shard& shard, std::int64_t row);

/// Collective. A warning with the columns and their counts; empty if all rows lie inside.
std::string outside_warning(const comm::Communicator& comm, const Model& model,
                            const data::Shard& shard);

}  // namespace bcdnet::model
