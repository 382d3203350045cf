// One flow for every format: locate the files, read raw cells, agree on a schema, encode.
#include "data/load.hpp"

#include <array>
#include <utility>

#include "data/arrays/array.hpp"
#include "data/census.hpp"
#include "data/derive.hpp"
#include "data/describe.hpp"
#include "data/detect.hpp"
#include "data/encode.hpp"
#include "data/locate.hpp"
#include "data/refuse.hpp"
#include "data/strings.hpp"
#include "data/text/formats.hpp"

namespace bcdnet::data {
namespace {

Notify on_root(const comm::Communicator& comm, const Notify& notify) {
  if (comm.is_root() && notify) return notify;
  return [](const std::string& /*note*/) {};
}

void refuse_column_options(const Files& files, const Source& source) {
  const std::array<std::pair<bool, const char*>, 4> options{{
      {!source.label_columns.empty(), "--label"},
      {!source.ignored_columns.empty(), "--ignore"},
      {!source.weight_column.empty(), "--weight"},
      {!source.categorical_columns.empty(), "--categorical"},
  }};
  for (const auto& [given, option] : options) {
    if (!given) continue;
    refuse(files.name, "{} names a column of a CSV file, and this is {}", option,
           format_title(files.format));
  }
}

RawShard read_format(const comm::Communicator& comm, const Files& files, const Request& request) {
  if (files.format == Format::csv) return read_csv(comm, files, request);
  // A test file in another format shares the options of the CSV file that was trained on.
  if (request.schema == nullptr || request.schema->layout.columns == 0) {
    refuse_column_options(files, request.source);
  }
  if (files.format == Format::libsvm) return read_libsvm(comm, files, request);
  return read_arrays(comm, files, request);
}

RawShard read_cells(const comm::Communicator& comm, const Files& files, const Request& request) {
  RawShard raw = read_format(comm, files, request);
  raw.name = files.name;
  raw.survey = survey_columns(comm, raw.features);
  check_cells(comm, raw);
  const std::optional<Task> task = request.schema ? request.schema->task : request.source.task;
  if (task != Task::regression && collapse_one_hot(comm, raw.labels)) {
    request.notify(raw.name + ": the labels are one-hot, so the class is the position of the 1");
  }
  if (!everywhere(comm, !raw.features.recoded && !raw.labels.recoded)) {
    request.notify(raw.name + ": text that is not UTF-8 was read as Windows-1252");
  }
  return raw;
}

Schema schema_of(const comm::Communicator& comm, const Files& files, const RawShard& raw,
                 const Request& request) {
  std::optional<Task> task = request.source.task;
  if (!task && files.format == Format::cifar) task = Task::classification;
  return derive_schema(comm, raw, task, request.notify);
}

Shard load_files(const comm::Communicator& comm, const Files& files, const Request& request) {
  return encode(comm, read_cells(comm, files, request), *request.schema, request.notify);
}

}  // namespace

TrainingData load_training(const comm::Communicator& comm, const Source& source,
                           const Notify& notify) {
  const Notify note = on_root(comm, notify);
  const Location location = locate(comm, source, note);
  const Request request{source, nullptr, LabelUse::required, note};
  RawShard raw = read_cells(comm, location.train, request);
  const Schema schema = schema_of(comm, location.train, raw, request);
  if (schema.labels.size() == 1) {
    refuse(raw.name, "every row has the label {}, and classification needs two classes",
           shown(schema.labels.front()));
  }
  TrainingData data{encode(comm, std::move(raw), schema, note), std::nullopt};
  if (!location.test.parts.empty()) {
    data.test = load_files(comm, location.test, {source, &schema, LabelUse::required, note});
  }
  return data;
}

Shard load_for_schema(const comm::Communicator& comm, const Source& source, const Schema& schema,
                      Labels labels, const Notify& notify) {
  const Notify note = on_root(comm, notify);
  const Location location = locate(comm, source, note);
  const LabelUse use = labels == Labels::required ? LabelUse::required : LabelUse::unused;
  return load_files(comm, location.test.parts.empty() ? location.train : location.test,
                    {source, &schema, use, note});
}

std::string describe(const comm::Communicator& comm, const Source& source, const Notify& notify) {
  const Notify note = on_root(comm, notify);
  const Location location = locate(comm, source, note);
  const Request request{source, nullptr, LabelUse::if_present, note};
  RawShard raw = read_cells(comm, location.train, request);
  const Schema schema = schema_of(comm, location.train, raw, request);
  std::string text = describe_split(comm, location.train, raw, schema);

  constexpr std::array kTypes{"uint8", "int16", "float32", "float64"};
  const Shard train = encode(comm, std::move(raw), schema, note);
  text += fmt::format("stored as: {}, {} bytes\n", kTypes.at(train.features.index()),
                      (train.total_rows * schema.width) << train.features.index());
  if (!location.test.parts.empty()) {
    const LabelUse use = train.labelled ? LabelUse::if_present : LabelUse::unused;
    const Shard test = load_files(comm, location.test, {source, &schema, use, note});
    text += fmt::format("test rows: {}\n", test.total_rows);
  }
  return text;
}

}  // namespace bcdnet::data
