#include "data/describe.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "data/cells/strings.hpp"
#include "data/columns/calendar.hpp"
#include "data/columns/instant.hpp"
#include "data/files/detect.hpp"

namespace bcdnet::data {
namespace {

constexpr std::int64_t kMostLines = 200;

std::string describe_labels(const RawShard& raw, const Derived& derived) {
  if (raw.labels.width == 0) return "labels: none\n";
  if (derived.schema.task == Task::regression) {
    return fmt::format("task: regression\ntargets: {}\n", shown_list(derived.schema.targets));
  }
  std::string text = "task: classification\n";
  if (!raw.labels.names.empty()) text += fmt::format("label: {}\n", shown(raw.labels.name(0)));
  const Tally& classes = derived.classes;
  const std::int64_t count = std::ssize(classes.values);
  text += fmt::format("classes: {}\n", count);
  for (std::int64_t i = 0; i < std::min(count, kMostLines); ++i) {
    text += fmt::format("  {}: {}\n", shown(classes.values[i]), counted(classes.counts[i], "row"));
  }
  if (count > kMostLines) text += fmt::format("  and {} more\n", count - kMostLines);
  return text;
}

std::string describe_feature(const RawShard& raw, const Schema& schema, std::int64_t feature) {
  std::string text = "numeric";
  if (const auto levels = schema.levels.find(feature); levels != schema.levels.end()) {
    text = "text, " + counted(std::ssize(levels->second), "level");
    if (!levels->second.empty()) text += fmt::format(" ({})", shown_list(levels->second));
    if (schema.pooled.contains(feature)) text += " and a pool of rare ones";
  } else if (const auto date = schema.dates.find(feature); date != schema.dates.end()) {
    const Calendar& calendar = date->second;
    text = calendar.position
               ? fmt::format("date, {} to {}", spell_moment_of_any_year(calendar.first),
                             spell_moment_of_any_year(calendar.last))
               : "time of day";
    text += fmt::format(" ({})", describe_calendar(calendar));
  } else if (const auto unit = schema.units.find(feature); unit != schema.units.end()) {
    text += ", in " + shown(unit->second);
  }
  if (const std::int64_t missing = raw.survey.missing[feature]; missing > 0) {
    text += fmt::format(", {} missing", missing);
  }
  if (!schema.flagged.contains(feature)) return text;
  return text +
         (schema.levels.contains(feature) ? " (a level of their own)" : " (filled and flagged)");
}

/// What becomes of each column of a table, or of each value in a sample.
std::vector<std::string> column_fates(const RawShard& raw, const Schema& schema) {
  const Layout& layout = schema.layout;
  std::vector<std::string> fates(std::max(layout.columns, raw.features.width), "ignored");
  for (std::int64_t feature = 0; feature < raw.features.width; ++feature) {
    fates[layout.columns > 0 ? layout.features[feature] : feature] =
        describe_feature(raw, schema, feature);
  }
  for (const std::int64_t column : layout.labels) fates[column] = "the label";
  for (const std::int64_t column : layout.weights) fates[column] = "the weight";
  for (const std::int64_t column : raw.known.layout.derivatives) fates[column] = "a derivative";
  for (const auto& [column, fate] : raw.left_out) fates[column] = fate;
  return fates;
}

/// Of many columns without names, only those that are more than plain numbers.
std::string describe_columns(const RawShard& raw, const Schema& schema) {
  const std::vector<std::string> fates = column_fates(raw, schema);
  const std::vector<std::string>& names = schema.layout.names;
  const bool all = !schema.is_image &&
                   (!names.empty() || (schema.layout.columns > 0 && fates.size() <= kMostLines));
  std::string text;
  std::int64_t listed = 0;
  for (std::size_t column = 0; column < fates.size() && (all || listed < kMostLines); ++column) {
    const std::string name = names.empty() ? std::to_string(column + 1) : names[column];
    const bool faulty =
        !name.empty() && std::ranges::count(raw.problems, name, &Problem::column) > 0;
    if (!all && !faulty && fates[column] == "numeric") continue;
    ++listed;
    text += fmt::format("  {}: {}\n", shown(name), faulty ? "cannot be read" : fates[column]);
  }
  if (listed > 0 && listed < std::ssize(fates)) {
    text += fmt::format("  and {} more\n", std::ssize(fates) - listed);
  }
  return text;
}

}  // namespace

std::string describe_split(const comm::Communicator& comm, const Files& files, const RawShard& raw,
                           const Derived& derived) {
  const Schema& schema = derived.schema;
  const std::vector<std::int64_t>& missing = raw.survey.missing;
  const std::int64_t texts = std::ssize(schema.levels);
  const std::int64_t dates = std::ssize(schema.dates);
  std::string text =
      fmt::format("format: {}, {}\nrows: {}\n", format_title(files.format),
                  counted(std::ssize(files.parts), "part"), comm.allreduce(raw.features.rows));
  text += fmt::format("features: {} ({} numeric, {} text{})\n", raw.features.width,
                      raw.features.width - texts - dates, texts,
                      dates > 0 ? fmt::format(", {} date or time", dates) : "");
  text += describe_columns(raw, schema);
  text += fmt::format("inputs: {} ({})\nmissing values: {}\n", schema.width,
                      schema.is_image ? "image" : "table",
                      std::accumulate(missing.begin(), missing.end(), std::int64_t{0}));
  text += raw.dimensions;
  if (schema.first_index) text += fmt::format("first index: {}\n", *schema.first_index);
  if (raw.weights.width > 0) text += fmt::format("weight: {}\n", shown(raw.weights.name(0)));
  if (raw.derivatives.width > 0)
    text += fmt::format("derivatives: {} a row\n", raw.derivatives.width);
  return text + describe_labels(raw, derived);
}

}  // namespace bcdnet::data
