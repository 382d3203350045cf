#include "job/splits.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "job/runs/time_steps.hpp"
#include "job/split_columns.hpp"
#include "solver/setup/moving_rows.hpp"

namespace bcdnet::job {
namespace {

/// Labelled rows beside the training data, which are read by its options.
data::Shard load_beside(const Context& context, const data::Schema& schema, const std::string& path,
                        const std::string& labels_path, const Table* table = nullptr) {
  data::Source source = context.settings.source;
  source.table = table;
  source.path = path;
  source.labels_path = labels_path;
  return load_labelled(context, source, schema);
}

void add_validation_data(const Context& context, data::Shard& train) {
  const std::string& path = context.settings.validation_data;
  const Table* table = context.caller.validation_table;
  if (table != nullptr && !path.empty())
    throw InputError("a validation table in memory takes the place of --validation-data");
  if (train.grouped || train.ordered)
    throw InputError("--validation-data is the split, so it cannot have --group or --order-by");
  const data::Shard validation = load_beside(context, train.schema, path, "", table);
  const std::int64_t unseen = context.comm.allreduce<std::int64_t>(
      std::ranges::count(validation.classes, data::Shard::kUnseenClass));
  if (unseen > 0) {
    throw InputError(fmt::format("--validation-data: the training data lacks the label of {}",
                                 data::counted(unseen, "row")));
  }
  const auto origins = train.all_origins;
  train = solver::with_validation_rows(context.comm, train, validation);
  train.all_origins = origins;
}

}  // namespace

void check_data_settings(const config::Settings& settings) {
  const bool has_table = settings.source.table != nullptr;
  if (has_table && !(settings.source.path.empty() && settings.synthetic.empty()))
    throw InputError("a table in memory takes the place of --data and --synthetic");
  if (!has_table && settings.source.path.empty() && settings.synthetic.empty())
    throw InputError("--data is missing");
  if (!settings.source.path.empty() && !settings.synthetic.empty())
    throw InputError("give --data or --synthetic, not both");
  if (!settings.synthetic.empty() && settings.synthetic.size() != 3)
    throw InputError("--synthetic takes SAMPLES,FEATURES,CLASSES");
  if (!settings.synthetic.empty() && settings.source.task == Task::regression)
    throw InputError("--synthetic data is for classification");
  if (settings.test.empty() && !settings.test_labels.empty())
    throw InputError("--test-labels needs --test");
  if (!settings.synthetic.empty() && !(settings.group.empty() && settings.order_by.empty()))
    throw InputError("--synthetic data has no columns for --group or --order-by");
}

std::optional<data::SyntheticShape> synthetic_shape(const config::Settings& settings) {
  if (settings.synthetic.empty()) return std::nullopt;
  return data::SyntheticShape{settings.synthetic[0], settings.synthetic[1], settings.synthetic[2]};
}

data::TrainingData load_splits(const Context& context, const data::Schema* schema) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  data::TrainingData splits;
  data::Source source = training_source(settings);
  ask_for_runs(settings, schema, source);
  if (const auto shape = synthetic_shape(settings)) {
    comm.agree([&] { splits.train = data::synthetic_shard(comm, *shape); });
  } else {
    splits = data::load_training(comm, source, context.notify(), schema);
  }
  splits.train.path = settings.source.path;
  const std::optional<Clock> clock = take_clock(context, source, splits.train);
  read_split_columns(comm, settings, splits.train);
  prepare_time_steps(context, clock, splits.train);
  if (splits.test) splits.test->path = settings.source.path + " (test split)";
  if (!settings.validation_data.empty() || context.caller.validation_table != nullptr)
    add_validation_data(context, splits.train);
  if (settings.test.empty()) return splits;
  splits.test.reset();
  splits.test = load_beside(context, splits.train.schema, settings.test, settings.test_labels);
  return splits;
}

}  // namespace bcdnet::job
