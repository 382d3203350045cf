// Runs the whole loader on files in memory. The program's name, such as fuzz_csv, gives the format.
#include <algorithm>
#include <bitset>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "data/load.hpp"
#include "data_input.hpp"
#include "memory_file.hpp"
#include "model/names.hpp"
#include "require.hpp"

namespace bcdnet::fuzz {
namespace {

using Choices = std::bitset<16>;

std::optional<data::Format> fuzzed_format;  // empty for fuzz_detect

data::Source source_with(Choices options) {
  data::Source source;
  source.format = fuzzed_format;
  if (options[0]) source.task = options[1] ? Task::regression : Task::classification;
  if (fuzzed_format == data::Format::npz && options[2]) source.label_columns = {"y"};
  source.may_be_sparse = !options[10];
  if (fuzzed_format != data::Format::csv && fuzzed_format != data::Format::arff) return source;
  source.drop_unlabelled = source.fold_text = options[8];
  if (options[9]) source.missing_words = {"-1", "x"};
  if (options[10]) source.date_order = data::DateOrder::mdy;
  if (options[11]) source.rules = data::Rules::v1;
  if (options[2]) source.header = options[1];
  if (options[3]) source.decimal = ',';
  if (options[4]) source.label_columns = {"y", "1"};
  if (options[5]) source.ignored_columns = {"2"};
  if (options[6]) source.weight_column = "-2";
  if (options[7]) source.categorical_columns = {"1"};
  return source;
}

void check_shard(const data::Shard& shard) {
  const data::Schema& schema = shard.schema;
  std::visit(
      [&](const auto& values) {
        require(std::ssize(values) == shard.rows * schema.dense_width(), "the count of features");
        require(
            std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); }),
            "finite features");
      },
      shard.features);
  require(shard.sparse.rows() == (schema.sparse.empty() ? 0 : shard.rows), "the sparse rows");
  for (const std::int32_t input : shard.sparse.inputs)
    require(schema.is_sparse(input), "a sparse input");
  const bool classes = schema.task == Task::classification;
  const std::int64_t labelled = shard.labelled ? shard.rows : 0;
  require(std::ssize(shard.classes) == (classes ? labelled : 0), "the count of classes");
  require(std::ssize(shard.targets) == (classes ? 0 : labelled * schema.outputs()), "targets");
  require(std::ssize(shard.weights) == (shard.weighted ? shard.rows : 0), "the count of weights");
  require(std::ssize(shard.kept) == shard.rows * std::ssize(shard.kept_names), "the kept cells");
  for (const std::int32_t index : shard.classes) {
    require(index >= data::Shard::kUnseenClass && index < schema.outputs(), "the range of classes");
  }
}

void load_input(Choices options, std::string_view first, std::string_view second) {
  const comm::Communicator self = comm::Communicator::self();
  const MemoryFile samples(first);
  const MemoryFile other(second);
  const bool labels_beside =
      fuzzed_format == data::Format::idx || fuzzed_format == data::Format::npy;
  data::Source source = source_with(options);
  source.path = samples.path();
  if (labels_beside) source.labels_path = other.path();
  if (!fuzzed_format) data::describe(self, source, {});

  const data::TrainingData loaded = data::load_training(self, source, {});
  check_shard(loaded.train);
  if (loaded.test) check_shard(*loaded.test);
  const data::Schema& schema = loaded.train.schema;
  try {
    require(data::schema_from_json(data::to_json(schema)) == schema, "the stored schema");
  } catch (const InputError& error) {
    require(false, error.what());
  }
  if (labels_beside || second.empty()) return;
  source.path = other.path();
  if (options[12]) source.kept_columns = {"1", "-1"};
  check_shard(data::load_for_schema(self, source, schema, data::Labels::unused, {}));
  check_shard(data::load_for_schema(self, source, schema, data::Labels::required, {}));
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** arguments) {
  const std::string_view program = (*arguments)[0];
  const std::string_view name = program.substr(program.rfind('_') + 1);
  fuzzed_format = model::from_name<data::Format>(name);
  require(fuzzed_format || name == "detect", "the program's name");
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  if (size < 2) return 0;
  const std::string_view files(bytes + 2, size - 2);
  const std::size_t end = std::min(files.find(kSecondFile), files.size());
  try {
    load_input(static_cast<unsigned char>(bytes[0]) + 256 * static_cast<unsigned char>(bytes[1]),
               files.substr(0, end),
               files.substr(std::min(end + kSecondFile.size(), files.size())));
  } catch (const InputError&) {
    return 0;  // a refusal is a right answer; any other exception is a fault
  }
  return 0;
}

}  // namespace bcdnet::fuzz
