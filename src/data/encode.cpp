#include "data/encode.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <type_traits>
#include <unordered_map>

#include "data/census.hpp"
#include "data/limits.hpp"
#include "data/numbers.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

constexpr std::int32_t kUnseen = -1;
constexpr std::int32_t kMissing = -2;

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

void refuse_words(const Cells& cells, std::int64_t column) {
  const std::vector<std::int32_t>& ids = cells.words_of(column).by_row;
  const auto first = std::find_if(ids.begin(), ids.end(), [](auto id) { return id >= 0; });
  if (first == ids.end()) return;
  const std::int64_t row = first - ids.begin();
  refuse(cells.origins.place(row), "{} in column {} is not a plain finite number",
         shown(cells.text(row, column)), shown(cells.name(column)));
}

std::vector<double> numbers_of(Cells& cells) {
  for (const auto& [column, words] : cells.words) refuse_words(cells, column);
  cells.values.widen_to(std::variant_size_v<Features> - 1);
  return std::get<std::vector<double>>(std::move(cells.values.stored()));
}

/// For each row, the position of its value in `known`, or kUnseen or kMissing.
std::vector<std::int32_t> positions_in(const std::vector<std::string>& known, const Cells& cells,
                                       std::int64_t column) {
  std::unordered_map<std::string, std::int32_t> positions;
  for (std::int32_t i = 0; i < std::ssize(known); ++i) positions.emplace(known[i], i);
  std::vector<std::int32_t> found(cells.rows, kMissing);
  const Words& words = cells.words_of(column);
  std::unordered_map<double, std::int32_t> known_numbers;  // saves spelling each one again
  for (std::int64_t row = 0; row < cells.rows; ++row) {
    const double number = cells.number(row, column);
    if (std::isnan(number)) continue;
    const bool is_number = words.id_at(row) == Words::kNone;
    if (const auto met = known_numbers.find(number); is_number && met != known_numbers.end()) {
      found[row] = met->second;
      continue;
    }
    const auto position = positions.find(cells.text(row, column));
    found[row] = position == positions.end() ? kUnseen : position->second;
    if (is_number && found[row] != kUnseen) known_numbers.emplace(number, found[row]);
  }
  return found;
}

void encode_labels(RawShard& raw, Shard& shard) {
  const Schema& schema = shard.schema;
  const std::int64_t columns = schema.task == Task::classification ? 1 : schema.outputs();
  if (raw.labels.width != columns) {
    refuse(raw.name, "it has {}, and the training data had {}",
           counted(raw.labels.width, "label column"), columns);
  }
  if (schema.task == Task::regression) {
    shard.targets = numbers_of(raw.labels);
    return;
  }
  shard.classes = positions_in(schema.labels, raw.labels, 0);
  const auto unseen = std::find(shard.classes.begin(), shard.classes.end(), kUnseen);
  if (unseen == shard.classes.end()) return;
  const std::int64_t row = unseen - shard.classes.begin();
  refuse(raw.labels.origins.place(row), "the label {} is not in the training data, which has {}",
         shown(raw.labels.text(row, 0)), shown_list(schema.labels));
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

using LevelsByRow = std::vector<std::vector<std::int32_t>>;  // per feature; empty if numeric

Values expand_levels(const RawShard& raw, const Schema& schema, const LevelsByRow& levels) {
  const Cells& features = raw.features;
  require_memory(static_cast<double>(features.rows * schema.width), raw.name);
  Values inputs;
  inputs.expect(features.rows * schema.width);
  std::vector<double> line;
  for (std::int64_t row = 0; row < features.rows; ++row) {
    line.assign(schema.width, 0);
    auto next = line.begin();
    for (std::int64_t column = 0; column < features.width; ++column) {
      if (levels[column].empty()) {
        const double value = features.number(row, column);
        *next++ = std::isnan(value) ? schema.fills[column] : value;
        continue;
      }
      const std::int32_t level = levels[column][row];
      if (level == kMissing) next[static_cast<std::int32_t>(schema.fills[column])] = 1;
      if (level >= 0) next[level] = 1;
      next += std::ssize(schema.levels.at(column));
    }
    inputs.append(line);
  }
  return inputs;
}

/// Notifies "<count> <noun>s in <columns> <outcome>" if any count is above zero.
void report_by_column(const RawShard& raw, const std::vector<std::int64_t>& counts,
                      const char* noun, const char* outcome, const Notify& notify) {
  std::vector<std::string> columns;
  for (std::int64_t column = 0; column < std::ssize(counts); ++column) {
    if (counts[column] > 0) columns.push_back(raw.features.name(column));
  }
  if (columns.empty()) return;
  const std::int64_t total = std::accumulate(counts.begin(), counts.end(), std::int64_t{0});
  notify(fmt::format("{}: {} {} (in {} {})", raw.name, counted(total, noun), outcome,
                     columns.size() == 1 ? "column" : "columns", shown_list(columns)));
}

Features encode_features(const comm::Communicator& comm, RawShard& raw, const Schema& schema,
                         const Notify& notify) {
  Cells& features = raw.features;
  if (features.width != schema.features()) {
    refuse(raw.name, "it has {}, and the training data had {}", counted(features.width, "feature"),
           schema.features());
  }
  const std::vector<std::int64_t>& missing = raw.survey.missing;
  const bool complete = std::all_of(missing.begin(), missing.end(), [](auto n) { return n == 0; });
  std::vector<std::int64_t> unseen(features.width);
  comm.agree([&] {
    for (const auto& [column, words] : features.words) {
      if (!schema.levels.contains(column)) refuse_words(features, column);
    }
    if (!complete && schema.fills.empty()) {
      refuse_value(
          features, [](double value) { return std::isnan(value); },
          "is missing, and the training data gave nothing to impute it from");
    } else if (!schema.levels.empty()) {
      LevelsByRow levels(features.width);
      for (const auto& [column, known] : schema.levels) {
        levels[column] = positions_in(known, features, column);
        unseen[column] = std::count(levels[column].begin(), levels[column].end(), kUnseen);
      }
      features.values = expand_levels(raw, schema, levels);
    } else if (!complete) {
      fill_in_place(features, schema, missing);
    }
  });
  comm.allreduce(std::span(unseen));
  report_by_column(raw, missing, "missing value", "imputed from the training data", notify);
  report_by_column(raw, unseen, "value", "never seen in training, encoded as no level", notify);

  const auto own_type = static_cast<std::int64_t>(features.values.stored().index());
  const std::int64_t type = comm.allreduce(own_type, comm::Reduction::max);
  comm.agree([&] { features.values.widen_to(type); });
  return std::move(features.values.stored());
}

}  // namespace

void check_cells(const comm::Communicator& comm, const RawShard& raw) {
  if (comm.allreduce(raw.features.rows) == 0) refuse(raw.name, "it holds no samples");
  comm.agree([&] {
    const auto infinite = [](auto value) {
      return std::is_floating_point_v<decltype(value)> && std::isinf(value);
    };
    const auto missing = [](double value) { return std::isnan(value); };
    const auto no_weight = [](double value) { return std::isnan(value) || value < 0; };
    if (std::ranges::any_of(raw.survey.bounds, infinite))
      refuse_value(raw.features, infinite, "is infinite");
    refuse_value(raw.labels, infinite, "holds an infinite label");
    refuse_value(raw.labels, missing, "is missing its label");
    refuse_value(raw.weights, no_weight, "must hold a weight of 0 or more");
  });
}

Shard encode(const comm::Communicator& comm, RawShard raw, const Schema& schema,
             const Notify& notify) {
  Shard shard;
  shard.schema = schema;
  shard.rows = raw.features.rows;
  shard.first_row = shard.rows;
  comm.sum_before({&shard.first_row, 1});
  shard.total_rows = comm.allreduce(shard.rows);
  shard.features = encode_features(comm, raw, schema, notify);
  shard.labelled = raw.labels.width > 0;
  shard.weighted = raw.weights.width > 0;
  comm.agree([&] {
    if (shard.labelled) encode_labels(raw, shard);
    shard.weights = numbers_of(raw.weights);
  });
  const auto zero = [](double weight) { return weight == 0; };
  if (shard.weighted &&
      everywhere(comm, std::all_of(shard.weights.begin(), shard.weights.end(), zero))) {
    refuse(raw.name, "every weight in column {} is 0", shown(raw.weights.name(0)));
  }
  return shard;
}

}  // namespace bcdnet::data
