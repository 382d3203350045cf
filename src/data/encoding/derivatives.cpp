#include "data/encoding/derivatives.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "data/cells/strings.hpp"
#include "data/encoding/census.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

/// What one of a target's derivatives is taken by.
struct Variate {
  std::int64_t column = 0;    // of the table
  std::int64_t feature = -1;  // none if the column was left out
  std::int64_t input = -1;
};

std::vector<Variate> numeric_variates(const Schema& schema) {
  std::vector<Variate> variates;
  const std::int64_t features = schema.features();
  for (std::int64_t f = 0, input = 0; f < features; input += schema.inputs_of(f++)) {
    if (schema.levels.contains(f) || schema.dates.contains(f)) continue;
    variates.push_back({schema.layout.columns > 0 ? schema.layout.features[f] : f, f, input});
  }
  return variates;
}

/// An array may be flat. Otherwise its last dimensions run over the inputs.
bool ends_in_inputs(std::vector<std::int64_t> shape, std::int64_t inputs) {
  std::erase(shape, 1);
  if (shape.size() < 2) return true;
  std::int64_t values = 1;
  for (; !shape.empty() && values < inputs; shape.pop_back()) values *= shape.back();
  return values == inputs;
}

std::vector<Variate> given_variates(const RawShard& raw, const Schema& schema) {
  const auto fit = [&](std::int64_t inputs) {
    return raw.derivatives.width == schema.outputs() * inputs &&
           std::ranges::all_of(raw.derivative_shapes,
                               [&](const auto& shape) { return ends_in_inputs(shape, inputs); });
  };
  std::vector<Variate> variates = numeric_variates(schema);
  if (fit(std::ssize(variates))) return variates;
  // The user never asked to leave the identifiers out, and may have counted them.
  if (fit(std::ssize(variates) + std::ssize(schema.layout.identifiers))) {
    for (const std::int64_t column : schema.layout.identifiers) variates.push_back({column});
    std::ranges::sort(variates, {}, &Variate::column);
    return variates;
  }
  std::vector<std::string> names;
  names.reserve(variates.size());
  for (const Variate& variate : variates) names.push_back(raw.features.name(variate.feature));
  const bool one_array = raw.derivative_shapes.size() == 1 && !raw.derivative_shapes[0].empty();
  refuse(raw.name,
         "its derivatives are {}; expected an array [samples, {}, {}] or {}: for each target ({}) "
         "in turn, by each numeric feature ({})",
         one_array ? fmt::format("[samples, {}]", fmt::join(raw.derivative_shapes[0], ", "))
                   : counted(raw.derivatives.width, "value") + " for each sample",
         schema.outputs(), names.size(), counted(schema.outputs() * std::ssize(names), "column"),
         shown_list(schema.targets), shown_list(names));
}

}  // namespace

void refuse_infinite_derivatives(const comm::Communicator& comm, const Cells& derivatives) {
  if (derivatives.width == 0) return;
  const auto is_infinite = [&](std::int64_t row, std::int64_t column) {
    if (derivatives.words_of(column).id_at(row) == Words::kNone)
      return std::isinf(derivatives.number(row, column));
    return is_among(lower_case(derivatives.text(row, column)),
                    {"inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"});
  };
  comm.agree([&] {
    for (std::int64_t row = 0; row < derivatives.rows; ++row) {
      for (std::int64_t column = 0; column < derivatives.width; ++column) {
        if (!is_infinite(row, column)) continue;
        refuse(derivatives.origins.place(row),
               "derivative {} is infinite; leave it empty or NaN if it is unknown",
               shown(derivatives.name(column)));
      }
    }
  });
}

void encode_derivatives(const comm::Communicator& comm, const RawShard& raw, Shard& shard) {
  const Schema& schema = shard.schema;
  if (raw.derivatives.width == 0) return;
  if (schema.task != Task::regression) refuse(raw.name, "derivatives are for regression");
  const std::vector<Variate> variates = given_variates(raw, schema);
  bool none = true;
  comm.agree([&] {
    const std::int64_t gradients = shard.rows * schema.outputs();
    require_memory(8 * static_cast<double>(gradients) * static_cast<double>(schema.width),
                   raw.name);
    shard.derivatives.assign(gradients * schema.width, kMissingValue);
    for (std::int64_t i = 0, next = 0; i < gradients; ++i) {
      for (const Variate& variate : variates) {
        const double value = raw.derivatives.values[next++];
        // The slope at a missing input is not that at the mean which stands in for it.
        if (variate.feature < 0 ||
            std::isnan(raw.features.number(i / schema.outputs(), variate.feature)))
          continue;
        shard.derivatives[i * schema.width + variate.input] = value;
        none = none && std::isnan(value);
      }
    }
  });
  shard.has_derivatives = !everywhere(comm, none);
  if (!shard.has_derivatives) shard.derivatives = {};
}

}  // namespace bcdnet::data
