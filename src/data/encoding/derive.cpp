#include "data/encoding/derive.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "data/cells/numbers.hpp"
#include "data/columns/identifiers.hpp"
#include "data/columns/levels.hpp"
#include "data/encoding/images.hpp"
#include "data/encoding/sparse.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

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
  if (count <= kFewValues) return true;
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
  if (!raw.labels.quantities.empty())
    return announce(Task::regression, "the label is declared numeric");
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
                    const Request& request, Derived& derived) {
  Schema& schema = derived.schema;
  const Cells& labels = raw.labels;
  const bool text = task != Task::regression && !text_columns(comm, labels).empty();
  schema.task = task ? *task : detect_task(comm, raw, text, request.notify);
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
  derived.classes = derive_classes(comm, raw, request, schema);
  schema.labels = derived.classes.values;
}

/// An identifier beside the pixels of an image has made their type too wide.
void narrow_to_bytes(const comm::Communicator& comm, RawShard& raw) {
  const auto is_byte = [](double x) { return x >= 0 && x <= 255 && x == std::floor(x); };
  Cells& features = raw.features;
  if (raw.left_out.empty() || features.width < kNarrowestFlatImage) return;
  std::visit(
      [&](const auto& values) {
        if (!everywhere(comm, std::all_of(values.begin(), values.end(), is_byte))) return;
        const std::vector<std::uint8_t> bytes(values.begin(), values.end());
        features.values = {};
        features.values.append(bytes);
      },
      features.values.stored());
}

void derive_inputs(const comm::Communicator& comm, const RawShard& raw, const Request& request,
                   Schema& schema) {
  const Cells& features = raw.features;
  schema.width = features.width;
  if (features.sparse) {
    schema.sparse = {{0, schema.width}};
    schema.fills.assign(schema.width, 0);
    return;
  }
  schema.is_image = are_images(comm, features, schema.is_image, schema.rules);
  if (schema.is_image && everywhere(comm, features.values.element_bytes() == 1) &&
      text_columns(comm, features).empty()) {
    return;
  }

  schema.fills = column_means(comm, features, raw.survey);
  for (const std::int64_t feature : text_columns(comm, features)) {
    derive_levels(comm, raw, feature, request, schema);
  }
  const std::int64_t rows = comm.allreduce(features.rows);
  for (std::int64_t feature = 0; feature < features.width; ++feature) {
    const std::int64_t missing = raw.survey.missing[feature];
    if (!schema.rules.flags_missing() || schema.is_image || missing == 0) continue;
    if (missing < rows) {
      schema.flagged.insert(feature);
    } else {
      request.notify(fmt::format("warning: {}: column {} has no values; --ignore {} leaves it out",
                                 raw.name, shown(features.name(feature)),
                                 as_argument({features.name(feature)})));
    }
  }
  schema.width += schema.added_inputs();
  if (schema.width > kMaxWidth) {
    refuse(raw.name, "one-hot encoding gives {} inputs, above the limit of {}", schema.width,
           kMaxWidth);
  }
  if (request.allows_sparse()) schema.sparse = indexed_columns(schema);
}

}  // namespace

bool collapse_one_hot(const comm::Communicator& comm, Cells& labels) {
  if (labels.width < 2 || !labels.one_array) return false;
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
  labels.names.clear();
  labels.values = {};
  labels.values.append(positions);
  return true;
}

Derived derive_schema(const comm::Communicator& comm, RawShard& raw, std::optional<Task> task,
                      const Request& request) {
  if (request.rules().drops_identifiers()) {
    leave_out_identifiers(comm, raw, request);
    narrow_to_bytes(comm, raw);
  }
  Derived derived{raw.known, {}};
  derived.schema.layout.derivatives.clear();
  derived.schema.rules = request.rules();
  if (request.source.missing_words) derived.schema.missing_words = request.source.missing_words;
  derive_inputs(comm, raw, request, derived.schema);
  if (raw.labels.width > 0) derive_outputs(comm, raw, task, request, derived);
  if (!request.rules().is_stored())
    derived.schema.reinterpreted = derived.schema.samples_last = false;
  return derived;
}

}  // namespace bcdnet::data
