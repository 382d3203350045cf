#include "data/synthetic.hpp"

#include "bcdnet/errors.hpp"
#include "comm/sharding.hpp"
#include "linalg/loops.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::data {

Schema synthetic_schema(const SyntheticShape& shape) {
  const auto within = [](std::int64_t value, std::int64_t low, std::int64_t high) {
    return value >= low && value <= high;
  };
  if (!within(shape.samples, 1, 1'000'000'000'000) || !within(shape.features, 1, 1'000'000) ||
      !within(shape.classes, 1, 100'000)) {
    throw InputError("--synthetic takes from 1 to 10^12 samples, 10^6 features and 10^5 classes");
  }
  Schema schema;
  schema.width = shape.features;
  schema.is_image = true;
  schema.task = shape.task;
  auto& names = shape.task == Task::classification ? schema.labels : schema.targets;
  for (Index c = 0; c < shape.classes; ++c) names.push_back(std::to_string(c));
  return schema;
}

Shard synthetic_shard(const comm::Communicator& comm, const SyntheticShape& shape) {
  const comm::Range range = comm::even_share(shape.samples, comm.rank(), comm.size());
  Shard shard;
  shard.schema = synthetic_schema(shape);
  shard.rows = range.size();
  shard.first_row = range.begin;
  shard.total_rows = shape.samples;
  shard.classes.resize(shard.rows);
  auto& pixels = shard.features.emplace<std::vector<std::uint8_t>>(shard.rows * shape.features);
  const Key key(0, Purpose::synthetic);
  linalg::vectorised(0, shard.rows,
                     [=, classes = shard.classes.data(), all = pixels.data()](Index row) {
                       const Key sample = key[0][range.begin + row];
                       const Index label = sample[0].below(shape.classes);
                       classes[row] = static_cast<std::int32_t>(label);
                       // A class is a pattern or its negative, which no linear model can tell from
                       // the others.
                       const Key pattern = key[1][label];
                       const std::uint32_t negate = sample[1].below(2) == 0 ? 0 : 127;
                       std::uint8_t* image = all + row * shape.features;
                       const auto width = static_cast<int>(shape.features);
                       for (int j = 0; j < width; ++j) {
                         image[j] = static_cast<std::uint8_t>(((pattern.word(j) & 127U) ^ negate) +
                                                              (sample.word(j) & 127U));
                       }
                     });
  if (shape.task == Task::classification) return shard;
  shard.targets.resize(shard.rows * shape.classes);
  for (Index cell = 0; cell < std::ssize(shard.targets); ++cell) {
    const Index input = cell % shape.classes % shape.features;
    shard.targets[cell] = pixels[cell / shape.classes * shape.features + input] >> 5U;
  }
  shard.classes.clear();
  return shard;
}

}  // namespace bcdnet::data
