// How much memory a rank needs, and how its samples are cut into tiles to fit.
#pragma once

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "linalg/matrix.hpp"
#include "model/model.hpp"
#include "solver/recipe.hpp"

namespace bcdnet::solver {

struct Tiling {
  Index tile_rows = 1;
  /// anchored: how many of a block's tiles keep their activations between the two passes.
  Index kept_tiles = 1;
};

/// What training adds to the memory of the rank that solves, beyond the program and its shards.
struct Footprint {
  Index tile_rows = 1;
  Index tiles_per_block = 1;
  double fixed_bytes = 0;          // with one tile kept
  double bytes_per_row = 0;        // of the shard
  double bytes_per_kept_tile = 0;  // optional: saves a forward pass on that tile
  Index training_rows = 0;         // the shard's others are held out, and their outputs kept
};

/// This rank, one of `ranks`, has `rows` of the training samples.
Footprint footprint(const Recipe& recipe, const model::Architecture& architecture, Index rows,
                    int ranks = 1);

double stored_bytes(const data::Shard& shard);

struct MemoryBudget {
  std::int64_t limit_bytes = 0;
  bool set_by_user = false;
  std::optional<double> resident_bytes{};  // in place of what the rank holds now
};

/// Collective. Throws InputError, with the rank count that would do, if a rank cannot fit.
Tiling fit_in_memory(const comm::Communicator& comm, const Footprint& need,
                     const data::Shard& shard, MemoryBudget budget);

}  // namespace bcdnet::solver
