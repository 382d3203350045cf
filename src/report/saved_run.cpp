#include "report/saved_run.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "bcdnet/errors.hpp"
#include "report/run_files.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace bcdnet::report {
namespace {

using Parsed = nlohmann::ordered_json;

Numbers numbers_of(const Parsed& record) {
  Numbers numbers;
  for (const auto& [key, value] : record.items()) {
    if (value.is_number()) numbers.values[key] = value.get<double>();
  }
  return numbers;
}

void read_epoch(const Parsed& record, SavedRun& run) {
  run.epochs.push_back(numbers_of(record));
  run.totals = run.epochs.back();
  run.totals.values["epochs"] = record.at("epoch").get<double>();
  record.at("weight_movement").get_to(run.weight_movement);
  if (record.contains("train_r2")) run.measure = "r2";
}

void read_errors(const Parsed& summary, SavedRun& run) {
  const auto require = [](bool holds) {
    if (!holds) throw InputError("lists that belong together differ in length");
  };
  if (const auto found = summary.find("confusion"); found != summary.end()) {
    auto& [split, labels, counts] = run.confusion;
    found->at("split").get_to(split);
    found->at("labels").get_to(labels);
    found->at("counts").get_to(counts);
    require(counts.size() == labels.size());
    for (const auto& row : counts) require(row.size() == counts.size());
  }
  for (const Parsed& entry : summary.value("worst_targets", Parsed::array()))
    run.worst_targets.push_back({entry.at("split"), entry.at("target"), numbers_of(entry)});
  if (!summary.contains("residuals")) return;
  for (const Parsed& entry : summary.at("residuals")) {
    auto& [split, target, actual, predicted] = run.residuals.emplace_back();
    entry.at("split").get_to(split);
    entry.at("target").get_to(target);
    entry.at("actual").get_to(actual);
    entry.at("predicted").get_to(predicted);
    require(actual.size() == predicted.size());
  }
}

void read_summary(const Parsed& summary, SavedRun& run) {
  run.finished = true;
  run.totals = numbers_of(summary);
  summary.at("method").get_to(run.method);
  summary.at("precision").get_to(run.precision);
  summary.at("kernel").get_to(run.kernel);
  summary.at("stop_reason").get_to(run.stop_reason);
  run.widths = joined(summary.at("widths"), "-", [](const Parsed& width) {
    return std::to_string(width.get<std::int64_t>());
  });
  for (const Parsed& rank : summary.at("phases_by_rank")) run.ranks.push_back(numbers_of(rank));
  read_errors(summary, run);
}

void read_record(std::string_view text, const std::string& place,
                 void (*read)(const Parsed&, SavedRun&), SavedRun& run) {
  try {
    read(Parsed::parse(text), run);
  } catch (const std::exception& error) {
    throw InputError(fmt::format("{}: damaged: {}", place, error.what()));
  }
}

}  // namespace

SavedRun read_run(const std::filesystem::path& folder) {
  const std::string metrics = read_file(folder / kMetricsFile);
  std::optional<std::string> summary;
  if (entry_at(folder / kSummaryFile) != Entry::absent) summary = read_file(folder / kSummaryFile);
  return parse_run(folder, read_file(folder / kConfigFile), metrics, summary);
}

SavedRun parse_run(const std::filesystem::path& folder, const std::string& config,
                   const std::string& metrics, const std::optional<std::string>& summary) {
  SavedRun run;
  run.name = folder.string();
  const auto lines = split(metrics, '\n');
  // What follows the last line end is still being written.
  for (std::size_t i = 0; i + 1 < lines.size(); ++i) {
    read_record(lines[i], fmt::format("{}:{}", (folder / kMetricsFile).string(), i + 1), read_epoch,
                run);
  }
  if (summary) {
    read_record(*summary, (folder / kSummaryFile).string(), read_summary, run);
  } else if (run.epochs.empty()) {
    throw InputError(run.name + ": the run has not finished an epoch");
  }
  for (const auto line : split(config, '\n')) {
    const auto equals = line.find('=');
    if (line.starts_with('#') || equals == std::string_view::npos) continue;
    run.settings.emplace_back(trimmed(line.substr(0, equals)), trimmed(line.substr(equals + 1)));
  }
  return run;
}

}  // namespace bcdnet::report
