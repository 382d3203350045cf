#include "data/encoding/encode.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <type_traits>

#include "data/cells/strings.hpp"
#include "data/columns/calendar.hpp"
#include "data/columns/lookup.hpp"
#include "data/encoding/census.hpp"
#include "data/encoding/derivatives.hpp"
#include "data/encoding/sparse.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

/// Refuses the first cell whose value is `bad`.
template <class Test>
void refuse_value(const Cells& cells, Test bad, const char* cause) {
  std::visit(
      [&](const auto& values) {
        const auto found = std::find_if(values.begin(), values.end(), bad);
        if (found == values.end()) return;
        const std::int64_t index = found - values.begin();
        refuse(cells.origins.place(index / cells.width), "column {} {}",
               shown(cells.name(index % cells.width)), cause);
      },
      cells.values.stored());
}

std::vector<double> numbers_of(Cells& cells) {
  cells.values.widen_to(std::variant_size_v<Features> - 1);
  return std::get<std::vector<double>>(std::move(cells.values.stored()));
}

void encode_labels(const comm::Communicator& comm, RawShard& raw, const Request& request,
                   Shard& shard) {
  const Schema& schema = shard.schema;
  const std::int64_t columns = schema.task == Task::classification ? 1 : schema.outputs();
  if (raw.labels.width != columns) {
    refuse(raw.name, "it has {}, and the training data had {}",
           counted(raw.labels.width, "label column"), columns);
  }
  if (schema.task == Task::regression) {
    shard.has_missing_targets = !everywhere(comm, !raw.labels.values.has_missing());
    comm.agree([&] { shard.targets = numbers_of(raw.labels); });
    return;
  }
  static_assert(Lookup::kUnseen == Shard::kUnseenClass);
  Lookup found = look_up(comm, raw.labels, 0, schema.labels, schema.rules);
  if (found.unseen == shard.total_rows) {
    refuse(raw.name, "none of its labels ({}) is in the training data, which has {}",
           shown_list(found.unseen_values), shown_list(schema.labels));
  }
  if (request.schema != nullptr) {
    note_lookup(found, raw.name, raw.labels.name(0), "label", "counted as wrong", request.notify);
  }
  shard.classes = std::move(found.positions);
}

void fill_in_place(Cells& features, const Schema& schema,
                   const std::vector<std::int64_t>& missing) {
  for (std::int64_t column = 0; column < features.width; ++column) {
    if (missing[column] > 0) features.values.widen_for({&schema.fills[column], 1});
  }
  std::visit(
      [&]<class T>(std::vector<T>& values) {
        for (std::size_t i = 0; i < values.size(); ++i) {
          if (std::isnan(values[i])) values[i] = static_cast<T>(schema.fills[i % features.width]);
        }
      },
      features.values.stored());
}

/// Writes one feature's inputs.
class FeatureEncoder {
 public:
  FeatureEncoder(const Schema& schema, std::int64_t feature, std::vector<std::int32_t> positions)
      : positions_(std::move(positions)),
        fill_(schema.fills[feature]),
        text_(schema.levels.contains(feature)),
        pooled_(schema.pooled.contains(feature)),
        flagged_(schema.flagged.contains(feature)),
        fills_text_(!schema.rules.flags_missing()) {
    if (text_) inputs_ = std::ssize(schema.levels.at(feature)) + (pooled_ ? 1 : 0);
    if (schema.dates.contains(feature)) calendar_ = &schema.dates.at(feature);
    if (calendar_ != nullptr) inputs_ = calendar_->inputs();
  }

  /// Which of a text feature's inputs is 1, if any.
  std::optional<std::int64_t> level_of(std::int64_t row, double value) const {
    if (std::isnan(value)) {
      if (fills_text_) return static_cast<std::int64_t>(fill_);
      return flagged_ ? std::optional(inputs_) : std::nullopt;
    }
    if (positions_[row] != Lookup::kUnseen) return positions_[row];
    return pooled_ ? std::optional(inputs_ - 1) : std::nullopt;
  }

  /// `next` points at zeros. Returns the end of the feature's inputs.
  double* write(std::int64_t row, double value, double* next) const {
    const bool missing = std::isnan(value);
    if (calendar_ != nullptr) {
      encode_moment(*calendar_, value, fill_, {next, next + inputs_});
    } else if (!text_) {
      *next = missing ? fill_ : value;
    } else if (const auto level = level_of(row, value)) {
      next[*level] = 1;
    }
    next += inputs_;
    if (flagged_) *next++ = missing ? 1 : 0;
    return next;
  }

 private:
  std::vector<std::int32_t> positions_;  // of each row's level
  const Calendar* calendar_ = nullptr;
  std::int64_t inputs_ = 1;  // without the flag
  double fill_;
  bool text_;
  bool pooled_;
  bool flagged_;
  bool fills_text_;
};

std::vector<FeatureEncoder> feature_encoders(const comm::Communicator& comm, const RawShard& raw,
                                             const Schema& schema, const Request& request) {
  std::vector<FeatureEncoder> encoders;
  for (std::int64_t feature = 0; feature < raw.features.width; ++feature) {
    Lookup found;
    if (const auto levels = schema.levels.find(feature); levels != schema.levels.end()) {
      found = look_up(comm, raw.features, feature, levels->second, schema.rules);
    }
    if (schema.pooled.contains(feature)) found.unseen = 0;
    if (request.schema != nullptr) {
      note_lookup(found, raw.name, raw.features.name(feature), "value", "encoded as no level",
                  request.notify);
    }
    encoders.emplace_back(schema, feature, std::move(found.positions));
  }
  return encoders;
}

/// Returns the dense inputs, and gives the others to `sparse`.
Values expand(const RawShard& raw, const Schema& schema,
              const std::vector<FeatureEncoder>& encoders, SparseRows& sparse) {
  const Cells& features = raw.features;
  const std::int64_t width = schema.dense_width();
  const std::int64_t indices = features.rows * std::ssize(schema.sparse);
  require_memory(static_cast<double>(features.rows * width + 4 * indices), raw.name);
  sparse.inputs.reserve(indices);
  std::vector<std::optional<std::int64_t>> first_sparse;
  for (std::int64_t column = 0, input = 0; column < features.width; ++column) {
    first_sparse.push_back(schema.is_sparse(input) ? std::optional(input) : std::nullopt);
    input += schema.inputs_of(column);
  }
  Values inputs;
  inputs.expect(features.rows * width);
  std::vector<double> line;
  for (std::int64_t row = 0; row < features.rows; ++row) {
    line.assign(width, 0);
    double* next = line.data();
    for (std::int64_t column = 0; column < features.width; ++column) {
      const double value = features.number(row, column);
      if (!first_sparse[column]) {
        next = encoders[column].write(row, value, next);
      } else if (const auto level = encoders[column].level_of(row, value)) {
        sparse.inputs.push_back(static_cast<std::int32_t>(*first_sparse[column] + *level));
      }
    }
    if (indices > 0) sparse.end_row();
    inputs.append(line);
  }
  return inputs;
}

const char* fate_of_missing(const Schema& schema, std::int64_t feature) {
  const bool flagged = schema.flagged.contains(feature);
  if (schema.rules.flags_missing() && schema.levels.contains(feature)) {
    return flagged ? "encoded as a level of their own" : "encoded as no level";
  }
  return flagged ? "imputed from the training data, and flagged" : "imputed from the training data";
}

void note_missing(const RawShard& raw, const Schema& schema, const Notify& notify) {
  std::map<std::string_view, std::pair<std::int64_t, std::vector<std::string>>> by_fate;
  for (std::int64_t feature = 0; feature < raw.features.width; ++feature) {
    if (raw.survey.missing[feature] == 0) continue;
    auto& [count, columns] = by_fate[fate_of_missing(schema, feature)];
    count += raw.survey.missing[feature];
    columns.push_back(raw.features.name(feature));
  }
  for (const auto& [fate, found] : by_fate) {
    const auto& [count, columns] = found;
    notify(Note::of_change(
        fmt::format("{}: {} {} (in {} {})", raw.name, counted(count, "missing value"), fate,
                    columns.size() == 1 ? "column" : "columns", shown_list(columns))));
  }
}

Features encode_features(const comm::Communicator& comm, RawShard& raw, const Schema& schema,
                         const Request& request, SparseRows& sparse) {
  Cells& features = raw.features;
  const std::vector<std::int64_t>& missing = raw.survey.missing;
  const bool complete = std::all_of(missing.begin(), missing.end(), [](auto n) { return n == 0; });
  const bool expands = !schema.levels.empty() || !schema.dates.empty() || !schema.flagged.empty();
  const auto encoders =
      expands ? feature_encoders(comm, raw, schema, request) : std::vector<FeatureEncoder>();
  comm.agree([&] {
    if (!complete && schema.fills.empty()) {
      refuse_value(
          features, [](double value) { return std::isnan(value); },
          "is missing, and the training data gave nothing to impute it from");
    } else if (schema.has_sparse_rows()) {
      sparse = features.sparse ? std::move(*features.sparse) : non_zeros_of(features);
      features.values = {};
    } else if (expands) {
      features.values = expand(raw, schema, encoders, sparse);
    } else if (!complete) {
      fill_in_place(features, schema, missing);
    }
  });
  note_missing(raw, schema, request.notify);

  const auto own_type = static_cast<std::int64_t>(features.values.stored().index());
  const std::int64_t type = comm.allreduce(own_type, comm::Reduction::max);
  comm.agree([&] { features.values.widen_to(type); });
  return std::move(features.values.stored());
}

}  // namespace

void check_cells(const comm::Communicator& comm, const RawShard& raw) {
  comm.agree([&] {
    const auto infinite = [](auto value) {
      return std::is_floating_point_v<decltype(value)> && std::isinf(value);
    };
    const auto no_weight = [](double value) { return !std::isfinite(value) || value < 0; };
    if (std::ranges::any_of(raw.survey.bounds, infinite))
      refuse_value(raw.features, infinite, "is infinite");
    for (std::int64_t row = 0; raw.features.sparse && row < raw.features.rows; ++row) {
      raw.features.sparse->for_each(row, [&](std::int64_t column, double value) {
        if (!std::isinf(value)) return;
        refuse(raw.features.origins.place(row), "column {} is infinite",
               shown(raw.features.name(column)));
      });
    }
    if (raw.labels.values.has_infinite())
      refuse_value(raw.labels, infinite, "holds an infinite label");
    refuse_value(raw.weights, no_weight, "must hold a weight of 0 or more");
  });
}

Shard encode(const comm::Communicator& comm, RawShard raw, const Schema& schema,
             const Request& request) {
  Shard shard;
  shard.schema = schema;
  shard.rows = raw.features.rows;
  shard.first_row = shard.rows;
  comm.sum_before({&shard.first_row, 1});
  shard.total_rows = comm.allreduce(shard.rows);
  encode_derivatives(comm, raw, shard);
  shard.features = encode_features(comm, raw, schema, request, shard.sparse);
  shard.labelled = raw.labels.width > 0;
  shard.weighted = raw.weights.width > 0;
  shard.kept_names = std::move(raw.kept_names);
  shard.kept = std::move(raw.kept);
  shard.in_empty_place = std::move(raw.in_empty_place);
  shard.origins = raw.features.origins;
  shard.names_origins = raw.has_parts || shard.origins.unit.empty();
  if (shard.names_origins) shard.all_origins = gather_origins(comm, shard.origins, shard.first_row);
  if (shard.labelled) encode_labels(comm, raw, request, shard);
  comm.agree([&] { shard.weights = numbers_of(raw.weights); });
  const auto zero = [](double weight) { return weight == 0; };
  if (shard.weighted &&
      everywhere(comm, std::all_of(shard.weights.begin(), shard.weights.end(), zero))) {
    refuse(raw.name, "every weight in column {} is zero", shown(raw.weights.name(0)));
  }
  return shard;
}

}  // namespace bcdnet::data
