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

void require_paired(bool holds) {
  if (!holds) throw InputError("lists that belong together differ in length");
}

std::vector<SavedRun::Residuals> residuals_in(const Parsed& summary, const char* key) {
  std::vector<SavedRun::Residuals> all;
  for (const Parsed& entry : summary.value(key, Parsed::array())) {
    auto& [split, target, actual, predicted, is_logarithmic] = all.emplace_back();
    entry.at("split").get_to(split);
    entry.at("target").get_to(target);
    entry.at("actual").get_to(actual);
    entry.at("predicted").get_to(predicted);
    is_logarithmic = entry.value("logarithmic", false);
    require_paired(actual.size() == predicted.size());
  }
  return all;
}

void read_trust(const Parsed& summary, SavedRun& run) {
  if (const auto found = summary.find("coverage"); found != summary.end()) {
    auto& [split, levels, covered] = run.coverage;
    found->at("split").get_to(split);
    found->at("levels").get_to(levels);
    found->at("covered").get_to(covered);
    require_paired(levels.size() == covered.size());
  }
  const auto sobol = summary.find("sobol_indices");
  if (sobol == summary.end()) return;
  sobol->at("outputs").get_to(run.sobol_outputs);
  for (const Parsed& entry : sobol->at("columns")) {
    std::vector<double>& total =
        run.sobol.emplace_back(SavedRun::Sobol{entry.at("column"), {}}).total;
    for (const Parsed& index : entry.at("total"))
      total.push_back(index.is_null() ? 0 : index.get<double>());
    require_paired(total.empty() || total.size() == run.sobol_outputs.size());
  }
}

void read_errors(const Parsed& summary, SavedRun& run) {
  if (const auto found = summary.find("confusion"); found != summary.end()) {
    auto& [split, labels, counts] = run.confusion;
    found->at("split").get_to(split);
    found->at("labels").get_to(labels);
    found->at("counts").get_to(counts);
    require_paired(counts.size() == labels.size());
    for (const auto& row : counts) require_paired(row.size() == counts.size());
  }
  for (const Parsed& entry : summary.value("worst_targets", Parsed::array()))
    run.worst_targets.push_back({entry.at("split"), entry.at("target"), numbers_of(entry)});
  for (const Parsed& entry : summary.value("targets", Parsed::array())) {
    run.targets.push_back({"", entry.at("target"), numbers_of(entry), entry.value("units", ""),
                           entry.value("variable", ""), entry.value("axis", "")});
  }
  for (const char* key : {"worst_residuals", "validation_residuals", "residuals"}) {
    if (run.fits.empty()) run.fits = residuals_in(summary, key);
  }
}

void read_roll_outs(const Parsed& summary, SavedRun& run) {
  const auto found = summary.find("rollout");
  if (found == summary.end()) return;
  found->at("split").get_to(run.rolled_split);
  found->at("runs").get_to(run.roll_outs.runs);
  for (const Parsed& entry : found->at("errors")) {
    const auto error = [&](const char* key) {
      return entry.at(key).is_null() ? INFINITY : entry.at(key).get<double>();
    };
    run.roll_outs.horizons.push_back({entry.at("steps"), error("median"), error("worst"),
                                      error("held_still"), entry.at("diverged")});
  }
  if (run.roll_outs.horizons.empty()) throw InputError("the roll-outs have no errors");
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
  for (const Parsed& rung : summary.value("ladder", Parsed::array()))
    run.ladder.push_back(numbers_of(rung));
  const Parsed findings = summary.value("findings", Parsed::object());
  findings.value("scores", Parsed::array()).get_to(run.scores);
  findings.value("warnings", Parsed::array()).get_to(run.warnings);
  findings.value("chosen", Parsed::array()).get_to(run.chosen);
  findings.value("next", summary.value("verdict", Parsed::array())).get_to(run.next);
  read_roll_outs(summary, run);
  read_errors(summary, run);
  read_trust(summary, run);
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
