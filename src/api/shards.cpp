#include "api/shards.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "data/limits.hpp"

namespace bcdnet::api {
namespace {

/// Copies `per_sample` values for each of `rows` samples, all of which must be `valid`.
template <class T, class Valid>
std::vector<T> checked_copy(std::span<const T> values, std::int64_t rows, std::int64_t per_sample,
                            std::string_view name, Valid valid) {
  if (std::ssize(values) != rows * per_sample) {
    throw InputError(fmt::format("{} holds {} values, but {} samples need {}", name, values.size(),
                                 rows, rows * per_sample));
  }
  const auto bad = std::find_if_not(values.begin(), values.end(), valid);
  if (bad != values.end()) {
    throw InputError(fmt::format("{}[{}] cannot be {}", name, bad - values.begin(), *bad));
  }
  return {values.begin(), values.end()};
}

constexpr auto kIsFinite = [](auto value) { return std::isfinite(value); };

data::Schema schema_of(const Dataset& data) {
  if (data.width < 1 || data.width > data::kMaxWidth) {
    throw InputError(fmt::format("width is {}, not from 1 to {}", data.width, data::kMaxWidth));
  }
  if (data.labels.empty() == data.target_names.empty()) {
    throw InputError("set either labels or target_names");
  }
  if (data.labels.size() == 1) throw InputError("classification needs two labels or more");
  const auto& names = data.labels.empty() ? data.target_names : data.labels;
  const auto is_utf8 = [](const std::string& name) { return data::as_utf8(name) == name; };
  if (!std::all_of(names.begin(), names.end(), is_utf8) ||
      std::set(names.begin(), names.end()).size() != names.size()) {
    throw InputError("labels and target_names must be distinct and in UTF-8");
  }
  data::Schema schema;
  schema.task = data.labels.empty() ? Task::regression : Task::classification;
  schema.width = data.width;
  schema.is_image = data.is_image;
  schema.labels = data.labels;
  schema.targets = data.target_names;
  return schema;
}

data::Shard local_shard(const Dataset& data, const data::Schema* expected) {
  const data::Schema schema = schema_of(data);
  if (expected != nullptr &&
      (schema.width != expected->width || schema.labels != expected->labels ||
       (!schema.targets.empty() && schema.targets != expected->stored_output_names()))) {
    throw InputError("the width, labels or target_names differ from those of the training data");
  }
  data::Shard shard = unlabelled_shard(data.features, schema);
  shard.labelled = true;
  shard.classes =
      checked_copy(data.classes, shard.rows, schema.labels.empty() ? 0 : 1, "classes",
                   [&](std::int32_t index) { return index >= 0 && index < schema.outputs(); });
  shard.targets =
      checked_copy(data.targets, shard.rows, std::ssize(schema.targets), "targets", kIsFinite);
  shard.weights = checked_copy(data.weights, shard.rows, data.weights.empty() ? 0 : 1, "weights",
                               [](double weight) { return std::isfinite(weight) && weight >= 0; });
  if (data.derivatives.empty()) return shard;
  if (schema.task != Task::regression) throw InputError("derivatives are for regression");
  shard.derivatives = checked_copy(data.derivatives, shard.rows, schema.outputs() * schema.width,
                                   "derivatives", [](double value) { return !std::isinf(value); });
  return shard;
}

}  // namespace

data::Shard unlabelled_shard(const Features& features, const data::Schema& schema) {
  data::Shard shard;
  shard.schema = schema;
  shard.schema.sparse.clear();  // the caller has written out every input
  shard.labelled = false;
  std::visit(
      [&](auto values) {
        if (std::ssize(values) % schema.width != 0) {
          throw InputError(fmt::format("features holds {} values, which is no multiple of width {}",
                                       values.size(), schema.width));
        }
        shard.rows = std::ssize(values) / schema.width;
        shard.features = checked_copy(values, shard.rows, schema.width, "features", kIsFinite);
      },
      features);
  shard.total_rows = shard.rows;
  return shard;
}

data::Shard labelled_shard(const comm::Communicator& comm, const Dataset& data,
                           const data::Schema* expected) {
  data::Shard shard;
  comm.agree([&] {
    try {
      shard = local_shard(data, expected);
    } catch (const InputError& error) {
      throw InputError(fmt::format("the data set on rank {}: {}", comm.rank(), error.what()));
    }
  });
  require_same(comm, data::to_json(shard.schema), "width, is_image, labels or target_names");

  std::array<std::int64_t, 3> totals{
      shard.rows, std::ssize(shard.weights),
      std::count_if(shard.weights.begin(), shard.weights.end(), [](double w) { return w > 0; })};
  comm.allreduce<std::int64_t>(totals);
  const auto [rows, weights, positive_weights] = totals;
  if (rows == 0) throw InputError("the data set has no samples on any rank");
  if (weights > 0 && weights != rows) throw InputError("only some ranks' samples have weights");
  if (weights > 0 && positive_weights == 0) throw InputError("all sample weights are zero");
  const auto derived_rows =
      comm.allreduce<std::int64_t>(shard.derivatives.empty() ? 0 : shard.rows);
  if (derived_rows > 0 && derived_rows != rows)
    throw InputError("only some ranks' samples have derivatives; give NaN for unknown ones");
  shard.has_derivatives = derived_rows > 0;
  shard.total_rows = rows;
  shard.weighted = weights > 0;
  shard.first_row = shard.rows;
  comm.sum_before({&shard.first_row, 1});
  return shard;
}

void require_same(const comm::Communicator& comm, const std::string& value,
                  const std::string& what) {
  std::string roots = value;
  comm.broadcast(roots);
  comm.agree([&] {
    if (value == roots) return;
    throw InputError(fmt::format("ranks 0 and {} differ in {}", comm.rank(), what));
  });
}

}  // namespace bcdnet::api
