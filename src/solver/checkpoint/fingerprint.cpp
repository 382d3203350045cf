#include "solver/checkpoint/fingerprint.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <array>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "linalg/matrix.hpp"
#include "model/files/model_file.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver::checkpoint {
namespace {

template <class Contiguous>
std::int64_t crc_of(const Contiguous& values) {
  return static_cast<std::int64_t>(
      crc32_z(0, reinterpret_cast<const Bytef*>(values.data()), std::span(values).size_bytes()));
}

}  // namespace

Fingerprint fingerprint(const comm::Communicator& comm, const data::Shard& shard) {
  // Rows' hashes are summed, which any sharding does alike; small enough for no sum to overflow.
  constexpr std::int64_t kModulus = (std::int64_t{1} << 40) - 87;
  const data::Schema& schema = shard.schema;
  std::vector<std::int64_t> label_crcs;
  for (const std::string& label : schema.labels) label_crcs.push_back(crc_of(label));

  std::array<std::int64_t, 2> hashes{};
  std::vector<double> values;
  for (Index row = 0; row < shard.rows; ++row) {
    const auto add_values_to = [&](std::int64_t& hash) {
      hash = (hash +
              Key(0, Purpose::fingerprint)[shard.first_row + row][crc_of(values)].below(kModulus)) %
             kModulus;
    };
    std::visit(
        [&](const auto& x) {
          const Index width = schema.dense_width();
          values.assign(x.begin() + row * width, x.begin() + (row + 1) * width);
        },
        shard.features);
    shard.sparse.for_each(row, [&](Index input, double value) {
      values.insert(values.end(), {static_cast<double>(input), value});
    });
    add_values_to(hashes[0]);
    if (schema.task == Task::classification) {
      values.assign(1, static_cast<double>(label_crcs[shard.classes[row]]));
    } else {
      values.assign(shard.targets.begin() + row * schema.outputs(),
                    shard.targets.begin() + (row + 1) * schema.outputs());
      std::ranges::replace_if(
          values, [](double y) { return std::isnan(y); }, INFINITY);
    }
    if (shard.weighted) values.push_back(shard.weights[row]);
    const Index derivatives = shard.has_derivatives ? schema.outputs() * schema.width : 0;
    for (const double slope : std::span(shard.derivatives).subspan(row * derivatives, derivatives))
      values.push_back(std::isnan(slope) ? INFINITY : slope);  // NaN has many spellings
    if (shard.grouped) values.push_back(static_cast<double>(shard.groups[row]));
    if (shard.ordered) values.push_back(shard.times[row]);
    if (shard.given_validation > 0) values.push_back(static_cast<double>(shard.given_validation));
    add_values_to(hashes[1]);
  }
  comm.allreduce(std::span<std::int64_t>(hashes));
  return {shard.total_rows, schema.width, hashes[0] % kModulus, hashes[1] % kModulus};
}

std::int64_t fingerprint(const model::Model& model) {
  return crc_of(model::serialize_model(model));
}

void require_same_data(const Fingerprint& saved, const Fingerprint& now) {
  const auto refuse = [](const std::string& difference) {
    throw InputError("--data is not what the checkpoint was trained on: " + difference);
  };
  if (saved.samples != now.samples || saved.features != now.features) {
    refuse(fmt::format("it has {} samples of {} features, not {} of {}", now.samples, now.features,
                       saved.samples, saved.features));
  }
  if (saved.feature_hash != now.feature_hash)
    refuse("its features have other values or another order");
  if (saved.label_hash != now.label_hash) {
    refuse(
        "its labels, derivatives or sample weights differ, or its --group, --order-by or "
        "--validation-data");
  }
}

}  // namespace bcdnet::solver::checkpoint
