#include "data/derive.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "data/census.hpp"
#include "data/limits.hpp"
#include "data/numbers.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

constexpr std::int64_t kFewClasses = 30;
constexpr std::int64_t kNarrowestFlatImage = 256;

std::int64_t rows_in(const Tally& found) {
  return std::accumulate(found.counts.begin(), found.counts.end(), std::int64_t{0});
}

bool whole_numbers(const comm::Communicator& comm, const Cells& labels) {
  bool whole = true;
  for (std::int64_t row = 0; row < labels.rows && whole; ++row) {
    const double value = labels.number(row, 0);
    whole = value == std::floor(value) && std::abs(value) < 0x1p53;
  }
  return everywhere(comm, whole);
}

/// Few values, or all of 0..K-1 or 1..K with two rows each on average.
bool resemble_classes(const Tally& found) {
  const std::int64_t count = std::ssize(found.values);
  if (count <= kFewClasses) return true;
  const auto spans = [&](std::int64_t first) {
    return found.values.front() == std::to_string(first) &&
           found.values.back() == std::to_string(first + count - 1);
  };
  return count <= kMaxClasses && (spans(0) || spans(1)) && rows_in(found) >= 2 * count;
}

Task detect_task(const comm::Communicator& comm, const RawShard& raw, bool text,
                 const Notify& notify) {
  const auto announce = [&](Task task, const std::string& reason) {
    notify(fmt::format("{}: {}, because {}; --task overrides", raw.name,
                       task == Task::classification ? "classification" : "regression", reason));
    return task;
  };
  if (raw.labels.width > 1) return announce(Task::regression, "there are several label columns");
  if (text) return announce(Task::classification, "the labels are text");
  if (!whole_numbers(comm, raw.labels)) {
    return announce(Task::regression, "the labels are not all whole numbers");
  }
  const Tally found = tally(comm, raw.labels, 0, kMaxClasses);
  if (!resemble_classes(found)) {
    return announce(Task::regression, "the labels are many different numbers");
  }
  return announce(Task::classification,
                  "the labels are " + counted(std::ssize(found.values), "whole number"));
}

void derive_outputs(const comm::Communicator& comm, const RawShard& raw, std::optional<Task> task,
                    const Notify& notify, Schema& schema) {
  const Cells& labels = raw.labels;
  const bool text = task != Task::regression && !text_columns(comm, labels).empty();
  schema.task = task ? *task : detect_task(comm, raw, text, notify);
  if (schema.task == Task::regression) {
    schema.targets = labels.names;
    for (std::int64_t i = std::ssize(schema.targets); i < labels.width; ++i) {
      schema.targets.push_back(labels.width == 1 ? "y" : fmt::format("y{}", i + 1));
    }
    return;
  }
  if (labels.width > 1) {
    refuse(raw.name, "classification takes one label column, and there are {}", labels.width);
  }
  schema.labels = tally(comm, labels, 0, kMaxClasses).values;
  if (std::ssize(schema.labels) > kMaxClasses) {
    refuse(raw.name, "the labels have more than the limit of {} classes; check --label and --task",
           kMaxClasses);
  }
}

void derive_inputs(const comm::Communicator& comm, const RawShard& raw, const Notify& notify,
                   Schema& schema) {
  const Cells& features = raw.features;
  const std::vector<std::int64_t> text = text_columns(comm, features);
  const bool bytes = everywhere(comm, features.values.element_bytes() == 1);
  schema.width = features.width;
  if (bytes && text.empty() && features.width >= kNarrowestFlatImage) schema.is_image = true;
  if (bytes && schema.is_image) return;

  schema.fills = column_means(comm, features, raw.survey);
  for (const std::int64_t column : text) {
    const Tally found = tally(comm, features, column, kMaxLevels);
    const std::int64_t levels = std::ssize(found.values);
    const std::string name = shown(features.name(column));
    if (levels == 0) continue;
    if (levels > kMaxLevels) {
      refuse(raw.name, "text column {} has more than the limit of {} levels; name it in --ignore",
             name, kMaxLevels);
    }
    if (levels > kFewClasses && 2 * levels > rows_in(found)) {
      notify(fmt::format("{}: text column {} has {} levels in {} rows; consider --ignore", raw.name,
                         name, levels, rows_in(found)));
    }
    const auto commonest = std::max_element(found.counts.begin(), found.counts.end());
    schema.fills[column] = static_cast<double>(commonest - found.counts.begin());
    schema.levels[column] = found.values;
    schema.width += levels - 1;
  }
  if (schema.width > kMaxWidth) {
    refuse(raw.name, "one-hot encoding gives {} inputs, above the limit of {}", schema.width,
           kMaxWidth);
  }
}

}  // namespace

bool collapse_one_hot(const comm::Communicator& comm, Cells& labels) {
  if (labels.width < 2 || !labels.names.empty()) return false;
  std::vector<double> positions;
  bool one_hot = labels.words.empty();
  for (std::int64_t row = 0; row < labels.rows && one_hot; ++row) {
    for (std::int64_t column = 0; column < labels.width; ++column) {
      const double value = labels.number(row, column);
      if (value == 1) positions.push_back(static_cast<double>(column));
      one_hot = one_hot && (value == 0 || value == 1);
    }
    one_hot = one_hot && std::ssize(positions) == row + 1;
  }
  if (!everywhere(comm, one_hot)) return false;
  labels.width = 1;
  labels.values = {};
  labels.values.append(positions);
  return true;
}

Schema derive_schema(const comm::Communicator& comm, const RawShard& raw, std::optional<Task> task,
                     const Notify& notify) {
  Schema schema = raw.known;
  derive_inputs(comm, raw, notify, schema);
  if (raw.labels.width > 0) derive_outputs(comm, raw, task, notify, schema);
  return schema;
}

}  // namespace bcdnet::data
