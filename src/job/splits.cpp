#include "job/splits.hpp"

#include "bcdnet/errors.hpp"

namespace bcdnet::job {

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
}

std::optional<data::SyntheticShape> synthetic_shape(const config::Settings& settings) {
  if (settings.synthetic.empty()) return std::nullopt;
  return data::SyntheticShape{settings.synthetic[0], settings.synthetic[1], settings.synthetic[2]};
}

data::TrainingData load_splits(const Context& context, const data::Schema* schema) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  data::TrainingData splits;
  if (const auto shape = synthetic_shape(settings)) {
    comm.agree([&] { splits.train = data::synthetic_shard(comm, *shape); });
  } else {
    splits = data::load_training(comm, settings.source, context.notify(), schema);
  }
  splits.train.path = settings.source.path;
  if (splits.test) splits.test->path = settings.source.path + " (test split)";
  if (settings.test.empty()) return splits;
  data::Source source = settings.source;
  source.table = nullptr;
  source.path = settings.test;
  source.labels_path = settings.test_labels;
  splits.test.reset();
  splits.test = data::load_for_schema(comm, source, splits.train.schema, data::Labels::required,
                                      context.notify());
  splits.test->path = settings.test;
  return splits;
}

}  // namespace bcdnet::job
