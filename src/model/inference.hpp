#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "bcdnet/summary.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

/// Receives the outputs of consecutive rows, from the shard's row `first`, row-major.
using OutputSink = std::function<void(std::int64_t first, std::span<const double> outputs)>;

/// Runs the network over the shard, in order, a tile at a time. Local. Throws InputError, naming
/// the row, if an output is not finite.
void predict(const Model& model, const data::Shard& shard, const OutputSink& sink);

/// Collective. The model's score on a labelled data set, the same on every rank. Sample weights
/// count; class weights and label smoothing do not. `also` sees the outputs as they are scored.
Score score(const comm::Communicator& comm, const Model& model, const data::Shard& shard,
            const OutputSink& also = {});

/// The same for some of each rank's rows. A model whose outputs are not finite scores NaN.
Score score_rows(const comm::Communicator& comm, const Model& model, const data::Shard& shard,
                 std::span<const std::int64_t> rows);

}  // namespace bcdnet::model
