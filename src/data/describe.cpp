#include "data/describe.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "data/census.hpp"
#include "data/detect.hpp"
#include "data/limits.hpp"
#include "data/strings.hpp"

namespace bcdnet::data {
namespace {

constexpr std::int64_t kMostLines = 200;

std::string describe_labels(const comm::Communicator& comm, const RawShard& raw,
                            const Schema& schema) {
  if (raw.labels.width == 0) return "labels: none\n";
  if (schema.task == Task::regression) {
    return fmt::format("task: regression\ntargets: {}\n", shown_list(schema.targets));
  }
  std::string text = "task: classification\n";
  if (!raw.labels.names.empty()) text += fmt::format("label: {}\n", shown(raw.labels.name(0)));
  const Tally classes = tally(comm, raw.labels, 0, kMaxClasses);
  const std::int64_t count = std::ssize(classes.values);
  text += fmt::format("classes: {}\n", count);
  for (std::int64_t i = 0; i < std::min(count, kMostLines); ++i) {
    text += fmt::format("  {}: {}\n", shown(classes.values[i]), counted(classes.counts[i], "row"));
  }
  if (count > kMostLines) text += fmt::format("  and {} more\n", count - kMostLines);
  return text;
}

/// In a wide table, only the columns that hold text or lack values.
std::string describe_columns(const Cells& features, const Schema& schema,
                             const std::vector<std::int64_t>& missing) {
  const bool all = !features.names.empty() && features.width <= kMostLines;
  std::string text;
  std::int64_t listed = 0;
  for (std::int64_t column = 0; column < features.width && listed < kMostLines; ++column) {
    const auto levels = schema.levels.find(column);
    const bool numeric = levels == schema.levels.end();
    if (!all && numeric && missing[column] == 0) continue;
    ++listed;
    text += fmt::format("  {}: {}", shown(features.name(column)), numeric ? "numeric" : "text");
    if (!numeric) {
      text += fmt::format(", {} ({})", counted(std::ssize(levels->second), "level"),
                          shown_list(levels->second));
    }
    text += missing[column] > 0 ? fmt::format(", {} missing\n", missing[column]) : "\n";
  }
  if (listed > 0 && listed < features.width) {
    text += fmt::format("  and {} more\n", features.width - listed);
  }
  return text;
}

}  // namespace

std::string describe_split(const comm::Communicator& comm, const Files& files, const RawShard& raw,
                           const Schema& schema) {
  const std::vector<std::int64_t>& missing = raw.survey.missing;
  const std::int64_t texts = std::ssize(schema.levels);
  std::string text =
      fmt::format("format: {}, {}\nrows: {}\n", format_title(files.format),
                  counted(std::ssize(files.parts), "part"), comm.allreduce(raw.features.rows));
  text += fmt::format("features: {} ({} numeric, {} text)\n", raw.features.width,
                      raw.features.width - texts, texts);
  text += describe_columns(raw.features, schema, missing);
  text += fmt::format("inputs: {} ({})\nmissing values: {}\n", schema.width,
                      schema.is_image ? "image" : "table",
                      std::accumulate(missing.begin(), missing.end(), std::int64_t{0}));
  if (schema.first_index) text += fmt::format("first index: {}\n", *schema.first_index);
  if (raw.weights.width > 0) text += fmt::format("weight: {}\n", shown(raw.weights.name(0)));
  return text + describe_labels(comm, raw, schema);
}

}  // namespace bcdnet::data
