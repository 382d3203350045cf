#include "report/warnings/warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "data/cells/numbers.hpp"
#include "data/cells/strings.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/splits.hpp"
#include "solver/survey/likeness.hpp"
#include "support/indices.hpp"

namespace bcdnet::report {
namespace {

using solver::RowOrder;
using solver::SampledColumn;
using solver::TableSample;
using Warning = std::optional<std::string>;

/// In lower case, without a last "id" or the like: "PatientID" and "patient_no" give "patient".
std::string last_word_of(std::string_view name) {
  std::vector<std::string> words(1);
  for (std::size_t i = 0; i < name.size(); ++i) {
    const bool hump = i > 0 && name[i - 1] >= 'a' && name[i] <= 'Z';
    if ((hump || !data::is_letter(name[i])) && !words.back().empty()) words.emplace_back();
    if (data::is_letter(name[i])) words.back() += data::lower_case(name.substr(i, 1));
  }
  const auto says_nothing = [](const std::string& word) {
    return data::is_among(word, {"", "id", "no", "nr", "nbr", "number", "name", "code", "key"});
  };
  while (!words.empty() && says_nothing(words.back())) words.pop_back();
  return words.empty() ? "" : words.back();
}

bool is_named_as_subject(std::string_view name) {
  return data::is_among(last_word_of(name), {"subject", "subj", "patient", "participant", "person",
                                             "individual", "speaker", "user", "customer", "client",
                                             "student", "animal", "donor", "session", "specimen"});
}

bool is_named_as_time(std::string_view name) {
  return data::is_among(last_word_of(name), {"t", "time", "timestamp", "datetime", "date", "day",
                                             "week", "month", "quarter", "year", "period"});
}

bool is_whole(double x) { return x == std::floor(x); }

/// Rows of one value have like labels, and either the other features give the value away, so that a
/// network can learn the subjects by heart, or the column's name says what it is.
bool looks_like_group(const TableSample& sample, const SampledColumn& column) {
  constexpr std::size_t kFewestGroups = 8;
  const bool is_text = column.kind == SampledColumn::Kind::levels;
  if (column.kind == SampledColumn::Kind::dates) return false;
  if (!std::ranges::all_of(column.values, is_whole)) return false;
  const bool is_named = is_named_as_subject(column.name);
  const auto pooled = static_cast<std::size_t>(std::ranges::count(column.values, -1.0));
  if (is_text && 2 * pooled > sample.rows()) return is_named;  // too rare to be told apart
  if (uses_of_values(column).size() < kFewestGroups) return false;
  const double gap = label_gap(sample.labels.front(), rows_sorted_by(column), &column);
  if (gap > 0.8) return false;
  if (is_named) return true;
  // A measurement, unlike a name, has like labels at neighbouring values too.
  if (!is_text) {
    RowOrder one_of_each = rows_sorted_by(column);
    const auto same = [&](std::size_t i, std::size_t j) {
      return column.values[i] == column.values[j];
    };
    one_of_each.erase(std::unique(one_of_each.begin(), one_of_each.end(), same), one_of_each.end());
    if (label_gap(sample.labels.front(), one_of_each) < (1 + gap) / 2) return false;
  }
  const solver::Kinship kinship = kinship_by(sample, column);
  return kinship.share > 0.75 && kinship.label_gap < 0.5;
}

Warning warning_of_groups(const TableSample& sample) {
  for (const SampledColumn& column : sample.features) {
    if (!looks_like_group(sample, column)) continue;
    return fmt::format(
        "warning: column {} looks like a group, and its rows are on both sides of the split; for a "
        "score that holds on new groups, pass --group {}",
        data::shown(column.name), data::as_argument({column.name}));
  }
  return std::nullopt;
}

/// How often a column starts over, if it runs in order at all, in either direction.
std::optional<double> restarts_of(const std::vector<double>& values) {
  double rises = 0;
  double falls = 0;
  for (std::size_t i = 1; i < values.size(); ++i) {
    rises += values[i] > values[i - 1] ? 1 : 0;
    falls += values[i] < values[i - 1] ? 1 : 0;
  }
  const double restarts = std::min(rises, falls);
  return std::max(rises, falls) > 4 * (restarts + 1) ? std::optional(restarts) : std::nullopt;
}

Warning warning_of_time(const TableSample& sample, const data::Layout& layout, Preset preset) {
  // A simulator's T is a temperature, swept in order.
  const auto is_time = [=](const std::string& name) {
    return is_named_as_time(name) && (preset == Preset::table || last_word_of(name) != "t");
  };
  const SampledColumn& label = sample.labels.front();
  // The gap is one less the autocorrelation, which must be clear of chance too.
  const auto persists = [&](const RowOrder& order, double least) {
    return 1 - label_gap(label, order) > std::max(least, 4 / std::sqrt(sample.rows()));
  };
  const auto warning = [](const std::string& name, bool may_be_cycle = false) {
    return fmt::format(
        "warning: the rows look like a time series in column {}, and were split at random; for a "
        "score that holds on later rows, pass --order-by {}",
        data::shown(name),
        may_be_cycle ? "with a column that holds their whole time" : data::as_argument({name}));
  };
  RowOrder in_file = indices_below<std::size_t>(sample.rows());
  for (const bool dates : {true, false}) {
    for (const SampledColumn& column : sample.features) {
      if (column.kind != (dates ? SampledColumn::Kind::dates : SampledColumn::Kind::numbers))
        continue;
      if (!dates && !is_time(column.name)) continue;
      // A number that keeps starting over may be a panel's time, or just the day of the month.
      const std::optional<double> restarts = restarts_of(column.values);
      if (restarts ? persists(in_file, 0.25) : dates && persists(rows_sorted_by(column), 0.5))
        return warning(column.name, !dates && restarts > 2.0);
    }
  }
  for (const std::int64_t counter : layout.identifiers) {
    if (!layout.names.empty() && is_time(layout.names[counter]) && persists(in_file, 0.25))
      return warning(layout.names[counter]);
  }
  return std::nullopt;
}

Warning warning_of_leak(const TableSample& sample) {
  if (sample.features.size() < 2) return std::nullopt;
  const SampledColumn& label = sample.labels.front();
  const bool is_class = label.kind == SampledColumn::Kind::levels;
  // A long tail, whose neighbours are far apart, must not hide a copy of the label.
  const SampledColumn ranks = as_ranks(label);
  // Even a perfect order changes class at each border between two.
  const double borders = 2 * static_cast<double>(uses_of_values(label).size() - 1) /
                         static_cast<double>(sample.rows());
  for (const SampledColumn& column : sample.features) {
    const RowOrder order = rows_sorted_by(column);
    const SampledColumn* within = column.kind == SampledColumn::Kind::levels ? &column : nullptr;
    const double gap = label_gap(label, order, within);
    if (is_class ? gap > 0.05 + std::min(borders, 0.05)
                 : gap > 0.01 && label_gap(ranks, order, within) > 0.001)
      continue;
    return fmt::format(
        "warning: column {} alone predicts the label almost perfectly; if it will not be known "
        "when you predict, pass --ignore {}",
        data::shown(column.name), data::as_argument({column.name}));
  }
  return std::nullopt;
}

Warning warning_of_decades(const TableSample& sample, const data::Schema& schema) {
  std::vector<std::string> names;
  for (const SampledColumn& target : sample.labels) {
    std::vector<double> values = target.values;
    std::erase_if(values, [](double y) { return std::isnan(y); });
    std::ranges::sort(values);
    if (values.size() < 20 || values.front() < 0) continue;
    const double low = values[values.size() / 20];
    const double high = values[values.size() - 1 - values.size() / 20];
    if (low > 0 && high > 100 * low && high > 8 * values[values.size() / 2])
      names.push_back(target.name);
  }
  if (names.empty()) return std::nullopt;
  return fmt::format(
      "warning: target {} spans decades, so its small values will be fitted badly, and may be "
      "predicted below zero; --log-targets {} fits relative errors",
      data::shown_list(names),
      sample.labels.size() < schema.targets.size() ? "auto" : data::as_argument(names));
}

/// Whole numbers from 0 or 1 that thin out towards the largest.
bool looks_like_counts(const std::map<double, double>& uses) {
  constexpr std::size_t kFewestValues = 4;
  if (uses.size() < kFewestValues || uses.begin()->first < 0 || uses.begin()->first > 1)
    return false;
  double peak = 0;
  double trough = INFINITY;  // since the peak
  double most = 0;
  for (const auto& entry : uses) most = std::max(most, entry.second);
  for (const auto& [value, count] : uses) {
    if (!is_whole(value)) return false;
    peak = std::max(peak, count);
    if (peak == most) trough = std::min(trough, count);
    if (peak == most && count > 2 * trough + 10) return false;
  }
  return 10 * uses.rbegin()->second < most;
}

Warning warning_of_counts(const TableSample& sample, const data::Schema& schema) {
  std::map<double, double> uses;
  for (const auto& [value, count] : uses_of_values(sample.labels.front())) {
    if (schema.task == Task::regression) {
      uses[value] = count;
      continue;
    }
    const std::string& label = schema.labels[static_cast<std::size_t>(value)];
    if (label.empty() || label.size() > 9 || !std::ranges::all_of(label, data::is_digit))
      return std::nullopt;
    uses[data::parse_number(label).value_or(0)] = count;
  }
  if (!looks_like_counts(uses)) return std::nullopt;
  return fmt::format("the labels look like counts{}; --loss poisson predicts their expected value",
                     schema.task == Task::regression ? "" : ", and are trained as classes");
}

Warning note_on_noise(const data::Shard& shard) {
  if (shard.survey.noise_targets.empty() || shard.schema.outputs() == 1) return std::nullopt;
  std::vector<std::string> names;
  for (const std::int64_t k : shard.survey.noise_targets) names.push_back(shard.schema.targets[k]);
  return fmt::format(
      "no dependence on the inputs shows in target {}, so it is predicted as a constant, and does "
      "not disturb the others",
      data::shown_list(names));
}

void add_table_warnings(const TableSample& sample, const data::Shard& shard,
                        const config::Settings& settings, std::vector<std::string>& lines) {
  const Options& options = settings.options;
  const data::Schema& schema = shard.schema;
  const auto add = [&](const Warning& line) {
    if (line) lines.push_back(*line);
  };
  const Preset preset = solver::preset_for(options, schema);
  const bool by_chance =
      options.stopping.validation != 0.0 && !shard.grouped && !solver::has_fixed_validation(shard);
  const Warning groups = by_chance ? warning_of_groups(sample) : std::nullopt;
  add(groups);
  if (by_chance) add(warning_of_time(sample, schema.layout, preset));
  // All of a simulator's inputs are known, however much one of them says.
  if (!groups && preset == Preset::table) add(warning_of_leak(sample));
  // That preset tries logarithms by itself.
  if (preset == Preset::simulation || solver::named_loss(options.objective) ||
      options.logarithms.targets || !options.constraints.positive.empty() ||
      !settings.init_from.empty())
    return;
  if (schema.task == Task::regression) add(warning_of_decades(sample, schema));
  if (!schema.is_image && settings.source.task != Task::classification)
    add(warning_of_counts(sample, schema));
}

}  // namespace

std::vector<std::string> warnings_of(const comm::Communicator& comm, const solver::Job& job,
                                     const config::Settings& settings) {
  // A run is a time series by design, comes to rest in like rows, and passes through extremes.
  if (!settings.synthetic.empty() || !settings.options.constraints.advance.empty()) return {};
  const data::Shard& shard = *job.train;
  std::vector<std::string> lines = warnings_of_strays(comm, shard);
  std::ranges::move(warnings_of_repeats(comm, job), std::back_inserter(lines));
  if (const Warning note = note_on_noise(shard)) lines.push_back(*note);
  const TableSample sample = solver::sample_table(comm, shard);
  comm.agree([&] {
    if (comm.is_root()) add_table_warnings(sample, shard, settings, lines);
  });
  return lines;
}

}  // namespace bcdnet::report
