// Small data sets, and ways to train on them.
#pragma once

#include <gtest/gtest.h>

#include "solver/train.hpp"

namespace bcdnet::solver {

/// Three noisy sectors of a plane, seen through `width` features; all of it, as one shard.
data::Shard sectors(std::int64_t rows, std::int64_t width = 4, unsigned seed = 1);
/// Two smooth targets of very different size and offset.
data::Shard surfaces(std::int64_t rows, std::int64_t width = 4, unsigned seed = 1);

data::Shard rows_of(const data::Shard& whole, std::int64_t begin, std::int64_t end);
/// This rank's part when the shards are uneven and, from three ranks on, rank 1 has none.
data::Shard uneven_shard(const data::Shard& whole);

/// f64 on one thread, with none of the defaults that depend on the size of the data.
Options small_options(Method method, std::vector<int> hidden, int epochs);

Result train_alone(const data::Shard& whole, const Options& options);
Result train_together(const data::Shard& whole, const Options& options, Observer observer = {});

/// The largest difference of any weight or bias, relative to the largest in its layer.
double relative_difference(const model::Model& x, const model::Model& y);

}  // namespace bcdnet::solver
