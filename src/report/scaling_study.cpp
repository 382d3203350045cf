#include "report/scaling_study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <tuple>

#include "bcdnet/errors.hpp"
#include "solver/profile.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace bcdnet::report {
namespace {

constexpr std::string_view kScalingHeader =
    "mode,ranks,threads,samples,repeat,epoch_seconds,speedup,efficiency,local_seconds,"
    "communication_seconds,solve_seconds,bytes_communicated,collectives,peak_rss_bytes,"
    "planned_epoch_seconds,oversubscribed,train_seconds,simulated,load_seconds,planned_train_"
    "seconds";

/// Studies of versions 0.2 and 0.3 lack the last columns.
bool is_known_header(std::string_view line) {
  std::string with_profile(kScalingHeader);
  for (const std::string& phase : profile_phases()) with_profile += ",profile_" + phase;
  return line == with_profile || line == kScalingHeader ||
         line == kScalingHeader.substr(0, kScalingHeader.find(",train_seconds"));
}

using JobSize = std::tuple<bool, int, int, double>;  // weak, threads, ranks, samples

bool is_possible(std::string_view column, double value) {
  if (column == "ranks" || column == "threads") {
    return value >= 1 && value <= 1e9 && value == std::floor(value);
  }
  const bool divides =
      column == "speedup" || column == "efficiency" || column.ends_with("epoch_seconds");
  return std::isfinite(value) && (divides ? value > 0 : value >= 0);
}

std::pair<JobSize, Numbers> parse_scaling_row(std::string_view header, std::string_view line,
                                              const std::string& place) {
  const auto columns = split(header, ',');
  const auto cells = split(line, ',');
  if (cells.size() != columns.size()) {
    throw InputError(
        fmt::format("{}: {} fields instead of {}", place, cells.size(), columns.size()));
  }
  if (cells[0] != "strong" && cells[0] != "weak") {
    throw InputError(fmt::format("{}: mode is '{}', not strong or weak", place, cells[0]));
  }
  Numbers row;
  for (std::size_t i = 1; i < cells.size(); ++i) {
    if (cells[i].empty() && columns[i].starts_with("planned_")) continue;
    double& value = row.values[std::string(columns[i])];
    const char* const last = cells[i].data() + cells[i].size();
    const auto [end, error] = std::from_chars(cells[i].data(), last, value);
    if (error != std::errc() || end != last || !is_possible(columns[i], value)) {
      throw InputError(fmt::format("{}: {} cannot be '{}'", place, columns[i], cells[i]));
    }
  }
  return {{cells[0] == "weak", static_cast<int>(row["threads"]), static_cast<int>(row["ranks"]),
           row["samples"]},
          row};
}

Numbers medians_of(const std::vector<Numbers>& rows) {
  std::map<std::string, std::vector<double>> columns;
  for (const Numbers& row : rows) {
    for (const auto& [name, value] : row.values) columns[name].push_back(value);
  }
  Numbers medians;
  for (auto& [name, values] : columns) {
    std::sort(values.begin(), values.end());
    medians.values[name] = (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
  }
  return medians;
}

}  // namespace

std::vector<std::string> profile_phases() {
  std::vector<std::string> names(solver::kPhases.begin(), solver::kPhases.end());
  names.insert(names.end(), {"waiting", "sending"});
  return names;
}

std::vector<ScalingPoint> read_scaling_study(const std::filesystem::path& file) {
  std::string text = replaced(read_file(file), '\r', "");
  if (text.starts_with(kUtf8Mark)) text.erase(0, kUtf8Mark.size());
  const auto lines = split(text, '\n');
  if (!is_known_header(lines.front())) {
    throw InputError(fmt::format("{}:1: expected the header {}", file.string(), kScalingHeader));
  }
  std::map<JobSize, std::vector<Numbers>> repeats;
  for (std::size_t i = 1; i < lines.size(); ++i) {
    if (lines[i].empty()) continue;
    const auto [size, row] =
        parse_scaling_row(lines.front(), lines[i], fmt::format("{}:{}", file.string(), i + 1));
    repeats[size].push_back(row);
  }
  if (repeats.empty()) throw InputError(file.string() + ": no measurements follow the header");

  std::vector<ScalingPoint> points;
  for (const auto& [size, rows] : repeats) {
    const auto [weak, threads, ranks, samples] = size;
    const Numbers median = medians_of(rows);
    points.push_back({weak, ranks, threads, static_cast<int>(rows.size()),
                      median["oversubscribed"] > 0, median});
  }
  return points;
}

}  // namespace bcdnet::report
