#include "job/runs/time_steps.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "bcdnet/table.hpp"
#include "data/cells/strings.hpp"
#include "job/runs/next_rows.hpp"
#include "job/split_columns.hpp"
#include "model/columns.hpp"
#include "model/scoring/runs.hpp"
#include "solver/transforms/constraints.hpp"
#include "support/indices.hpp"

namespace bcdnet::job {
namespace {

bool has_labels(const data::Source& source) {
  const Table* table = source.table;
  return !source.label_columns.empty() || !source.labels_path.empty() ||
         (table != nullptr && !(table->labels.empty() && table->label_variables.empty()));
}

/// The inputs that a schema with runs has as its targets too.
std::vector<std::int64_t> state_of(const data::Schema& schema) {
  std::vector<std::int64_t> state;
  for (const model::NumericColumn& column : model::numeric_inputs(schema)) {
    if (state.size() < schema.targets.size() && column.name == schema.targets[state.size()])
      state.push_back(column.index);
  }
  return state;
}

void make_targets_of(const std::vector<std::int64_t>& state, data::Schema& schema) {
  const std::vector<model::NumericColumn> inputs = model::numeric_inputs(schema);
  schema.task = Task::regression;
  schema.is_image = false;
  for (const std::int64_t input : state) {
    const model::NumericColumn& column = column_at(inputs, input);
    schema.targets.push_back(column.name);
    if (schema.layout.columns > 0) schema.layout.labels.push_back(column.position - 1);
  }
}

void refuse_missing_state(const comm::Communicator& comm, const data::Shard& shard,
                          const std::vector<std::int64_t>& state) {
  comm.agree([&] {
    for (const model::FeatureColumn& column : model::feature_columns(shard.schema)) {
      if (column.inputs == 1 || std::ranges::count(state, column.index) == 0) continue;
      for (std::int64_t row = 0; row < shard.rows; ++row) {
        if (shard.feature(row, column.index + 1) == 0) continue;  // the flag of a missing value
        throw InputError(fmt::format("{}: column {} is missing, but --advance needs every state",
                                     shard.place_of(row), data::shown(column.name)));
      }
    }
  });
}

void refuse_cells_as_steps(const data::Schema& schema, const std::string& group) {
  const std::vector<std::string>& dimensions = schema.grid.sampling.dimensions;
  if (dimensions.size() < 2 || group != data::kFileColumn) return;
  throw InputError(fmt::format(
      "--advance: each point of {} is a sample, so a file's next row is not the next time; give "
      "--sample-dims the time alone, or the next states with --labels",
      data::shown_list(dimensions)));
}

/// Collective. Whether some input rises and falls with the length of the step.
bool is_told_step_lengths(const comm::Communicator& comm, const PairedRows& paired,
                          const std::vector<std::int64_t>& state) {
  constexpr double kClose = 0.9;
  const data::Shard& shard = paired.shard;
  constexpr std::size_t kSums = 5;
  std::vector<double> sums(kSums * shard.schema.width);
  for (std::int64_t row = 0; row < shard.rows; ++row) {
    double* next = sums.data();
    for (std::int64_t j = 0; j < shard.schema.width; ++j) {
      const double x = shard.feature(row, j);
      const double length = paired.step_lengths[row];
      for (const double term : {x, length, x * x, length * length, x * length}) *next++ += term;
    }
  }
  comm.allreduce(std::span(sums));
  const auto n = static_cast<double>(shard.total_rows);
  for (std::int64_t j = 0; j < shard.schema.width; ++j) {
    const double* s = &sums[kSums * j];
    const double correlation =
        (n * s[4] - s[0] * s[1]) / std::sqrt((n * s[2] - s[0] * s[0]) * (n * s[3] - s[1] * s[1]));
    if (correlation > kClose && std::isfinite(correlation) && std::ranges::count(state, j) == 0)
      return true;
  }
  return false;
}

void check_clock(const Context& context, const std::string& name, const PairedRows& paired,
                 const std::vector<std::int64_t>& state) {
  constexpr double kUneven = 1.02;  // a time that was stored as a float varies a little
  const comm::Communicator& comm = context.comm;
  const std::vector<model::FeatureColumn> features = model::feature_columns(paired.shard.schema);
  const bool is_feature = std::ranges::count(features, name, &model::FeatureColumn::name) > 0;
  std::array<double, 2> least{INFINITY, INFINITY};  // and the greatest, negated
  for (const double length : paired.step_lengths)
    least = {std::min(least[0], length), std::min(least[1], -length)};
  comm.allreduce(std::span<double>(least), comm::Reduction::min);
  if (is_feature && least[0] <= 0) return;  // so it is no clock
  comm.agree([&] {
    const auto stands = std::ranges::find_if(paired.step_lengths, [](double t) { return t <= 0; });
    if (stands == paired.step_lengths.end()) return;
    throw InputError(fmt::format(
        "{}: column {} does not rise from here to the next row of the group; put each run's rows "
        "in order, and name the runs with --group; or pass --include {} if it is not the time",
        paired.shard.place_of(stands - paired.step_lengths.begin()), data::shown(name),
        data::as_argument({name})));
  });
  const bool is_uneven =
      -least[1] > kUneven * least[0] && !is_told_step_lengths(comm, paired, state);
  context.on_root([&] {
    if (!is_feature) {
      context.notify()(
          fmt::format("column {} is the time, and no feature; --include {} makes it one",
                      data::shown(name), data::as_argument({name})));
    }
    if (!is_uneven) return;
    context.notify()(fmt::format(
        "warning: the steps of column {} are uneven, from {:.3g} to {:.3g}, and no feature tells "
        "their length; add one that does, or write the runs in even steps",
        data::shown(name), least[0], -least[1]));
  });
}

/// Collective. Too few runs to hold some out are cut into pieces.
void group_by_runs(const comm::Communicator& comm, const std::vector<std::int64_t>& inputs,
                   data::Shard& train) {
  constexpr std::int64_t kFewestRuns = 5;
  constexpr std::int64_t kPieces = 16;
  std::vector<model::Increment> state;
  for (const std::int64_t input : inputs) state.push_back({input});
  std::vector<std::int64_t> rows = indices_below(train.rows);
  model::RunNumbers numbers = model::number_runs(comm, train, state, rows);
  if (!numbers.shows_runs() && !train.schema.runs) return;
  if (numbers.count < kFewestRuns)
    numbers = model::number_runs(comm, train, state, rows, train.total_rows / kPieces + 1);
  train.groups = std::move(numbers.of_rows);
  train.grouped = true;
}

}  // namespace

void ask_for_runs(const config::Settings& settings, const data::Schema* start,
                  data::Source& source) {
  const ConstraintOptions& constraints = settings.options.constraints;
  if (!source.task && (constraints.conserve || !constraints.advance.empty()))
    source.task = Task::regression;
  if (constraints.advance.empty()) return;
  source.may_be_sparse = false;
  if (start != nullptr ? !start->runs : has_labels(source)) return;
  if (settings.group.empty() && source.table == nullptr) {
    throw InputError(
        "--advance needs to know each row's next state: name its columns with --label, or the runs "
        "with --group, such as --group @file");
  }
  if (!source.derivative_columns.empty())
    throw InputError("--derivatives needs --label under --advance");
  if (start != nullptr) return;
  source.state_columns = constraints.advance;
  source.kept_columns.insert(source.kept_columns.begin(), std::string(data::kClockColumn));
}

std::optional<Clock> take_clock(const Context& context, const data::Source& source,
                                data::Shard& shard) {
  const Table* table = source.table;
  const bool has_own_groups =
      table != nullptr && context.comm.allreduce<std::int64_t>(std::ssize(table->groups)) > 0;
  const std::size_t count = shard.kept_names.size();
  if (source.state_columns.empty() || count < source.kept_columns.size() + (has_own_groups ? 1 : 0))
    return std::nullopt;
  Clock clock{shard.kept_names.front(), {}};
  std::vector<std::string> cells, others;
  for (std::size_t i = 0; i < shard.kept.size(); ++i)
    (i % count == 0 ? cells : others).push_back(std::move(shard.kept[i]));
  shard.kept = std::move(others);
  shard.kept_names.erase(shard.kept_names.begin());
  try {
    clock.times = as_times(context.comm, source, clock.name, cells, clock.name);
  } catch (const InputError&) {  // it only has the name of a time
    return std::nullopt;
  }
  return clock;
}

void prepare_time_steps(const Context& context, const std::optional<Clock>& clock,
                        data::Shard& train) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  const std::vector<std::string>& names = settings.options.constraints.advance;
  if (names.empty()) return;
  const bool is_new = !train.labelled && !train.schema.runs;
  if (is_new) train.schema.runs = settings.group;
  const std::vector<std::int64_t> state = solver::state_inputs(train, names);
  refuse_missing_state(comm, train, state);
  if (is_new) make_targets_of(state, train.schema);
  if (train.schema.runs) {
    refuse_cells_as_steps(train.schema, settings.group);
    train.groups.resize(train.rows);  // rows in memory without groups are one run
    PairedRows paired =
        pair_with_next_rows(comm, std::move(train), state, clock ? &clock->times : nullptr);
    if (clock) check_clock(context, clock->name, paired, state);
    train = std::move(paired.shard);
    train.grouped = false;
    train.groups.clear();
  }
  const bool has_own_split = train.ordered || !settings.validation_data.empty() ||
                             context.caller.validation_table != nullptr;
  if (!train.grouped && !has_own_split && std::ssize(state) == train.schema.outputs())
    group_by_runs(comm, state, train);
}

data::Shard load_labelled(const Context& context, data::Source source, const data::Schema& schema) {
  config::Settings grouping;
  grouping.source = std::move(source);
  if (schema.runs && grouping.source.table == nullptr) {
    grouping.group = !context.settings.group.empty() ? context.settings.group
                     : schema.runs->empty()          ? std::string(data::kFileColumn)
                                                     : *schema.runs;
    keep_split_columns(grouping, grouping.source);
  }
  data::Shard shard = data::load_for_schema(context.comm, grouping.source, schema,
                                            data::Labels::required, context.notify());
  shard.path = grouping.source.path;
  if (!schema.runs) return shard;
  read_split_columns(context.comm, grouping, shard);
  shard.groups.resize(shard.rows);
  shard.grouped = true;
  return pair_with_next_rows(context.comm, std::move(shard), state_of(schema), nullptr).shard;
}

}  // namespace bcdnet::job
