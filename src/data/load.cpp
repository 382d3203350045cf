// One flow for every format: locate the files, read raw cells, settle what each column holds, agree
// on a schema, encode.
#include "data/load.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "bcdnet/table.hpp"
#include "data/arrays/archive.hpp"
#include "data/cells/strings.hpp"
#include "data/columns/missing.hpp"
#include "data/columns/problems.hpp"
#include "data/columns/settle.hpp"
#include "data/describe.hpp"
#include "data/encoding/census.hpp"
#include "data/encoding/derivatives.hpp"
#include "data/encoding/derive.hpp"
#include "data/encoding/encode.hpp"
#include "data/encoding/sparse.hpp"
#include "data/files/detect.hpp"
#include "data/files/locate.hpp"
#include "data/grids/empty_cells.hpp"
#include "data/grids/empty_places.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"
#include "data/tables/column_file.hpp"
#include "data/tables/formats.hpp"
#include "data/text/formats.hpp"

namespace bcdnet::data {
namespace {

Notify on_root(const comm::Communicator& comm, const Notify& notify) {
  if (comm.is_root() && notify) return notify;
  return [](const std::string& /*note*/) {};
}

void refuse_column_options(const Files& files, const Request& request) {
  const Source& source = request.source;
  // A test file in another format shares the options of the table that was trained on.
  const bool own = request.schema == nullptr || request.schema->layout.columns == 0;
  const std::array<std::pair<bool, const char*>, 8> options{{
      {std::ranges::count(source.kept_columns, kClockColumn) < std::ssize(source.kept_columns),
       source.kept_option},
      {own && !source.label_columns.empty(), "--label"},
      {own && !source.feature_columns.empty(), "--features"},
      {own && !source.ignored_columns.empty(), "--ignore"},
      {own && !source.included_columns.empty(), "--include"},
      {own && !source.weight_column.empty(), "--weight"},
      {own && !source.categorical_columns.empty(), "--categorical"},
      {request.schema == nullptr && !source.derivative_columns.empty() &&
           (source.table != nullptr || !is_archive(files.format)),
       "--derivatives"},
  }};
  for (const auto& [given, option] : options) {
    if (!given) continue;
    refuse(files.name, "{} names a column of a CSV file or another table, and this is {}", option,
           format_title(files.format));
  }
}

RawShard read_format(const comm::Communicator& comm, const Files& files, const Request& request) {
  const Table* table = request.source.table;
  if (request.source.sample_dimensions && request.schema == nullptr && !is_archive(files.format)) {
    refuse(files.name,
           "--sample-dims names dimensions of NetCDF or another archive, and this is {}",
           table != nullptr ? "no xarray Dataset" : format_title(files.format));
  }
  if (table != nullptr) {
    if (table->features.empty() && table->variables.empty()) refuse_column_options(files, request);
    return read_in_memory(comm, files, request);
  }
  if (files.format == Format::csv || files.format == Format::arff) {
    return read_csv(comm, files, request);
  }
  if (files.format == Format::parquet || files.format == Format::arrow) {
    return read_column_files(comm, files, request, [&](const Part& part) {
      return open_arrow(part.path, files.format, request);
    });
  }
  if (holds_variables(comm, files, request)) return read_variables(comm, files, request);
  refuse_column_options(files, request);
  RawShard raw = files.format == Format::libsvm ? read_libsvm(comm, files, request)
                                                : read_arrays(comm, files, request);
  if (const Schema* schema = request.schema; schema && !schema->dates.empty()) {
    refuse(files.name, "the model needs a table with dates, and this is {}",
           format_title(files.format));
  }
  return raw;
}

/// The length of the folder that all parts lie in.
std::size_t common_folder_bytes(const Files& files) {
  std::string_view start = files.parts[0].path;
  for (const Part& part : files.parts)
    start = start.substr(0, std::ranges::mismatch(start, part.path).in1 - start.begin());
  return start.rfind('/') + 1;
}

/// No reader knows of kFileColumn, since the origins of the rows give it in any format.
RawShard read_with_file_names(const comm::Communicator& comm, const Files& files,
                              const Request& request) {
  const std::vector<std::string>& items = request.source.kept_columns;
  Source source = request.source;
  if ((std::erase(source.kept_columns, kFileColumn) > 0 || source.group_column == kFileColumn) &&
      source.table != nullptr)
    refuse(files.name, "{} is the name of a row's file, and these rows are in memory", kFileColumn);
  RawShard raw = read_format(comm, files, {source, request.schema, request.labels, request.notify});
  raw.has_parts =
      files.parts.size() > 1 || (is_archive(files.format) && source.table && comm.size() > 1);
  Origins& origins = raw.features.origins;
  origins.folder_bytes = common_folder_bytes(files);
  raw.kept_widths.resize(source.kept_columns.size());  // a plain array has no kClockColumn
  std::size_t position = 0;
  auto width = raw.kept_widths.begin();
  for (const std::string& item : items) {
    if (item == kFileColumn) {
      raw.insert_kept(position, item,
                      [&](std::int64_t row) { return origins.file_name(origins.find(row).part); });
    }
    position += item == kFileColumn ? 1 : *width++;
  }
  return raw;
}

/// The samples, with their labels understood.
RawShard read_samples(const comm::Communicator& comm, const Files& files, const Request& request) {
  RawShard raw = read_with_file_names(comm, files, request);
  raw.name = files.name;
  if (comm.allreduce(raw.features.rows) == 0) refuse(raw.name, "it holds no samples");
  if (!everywhere(comm, !raw.features.recoded && !raw.labels.recoded)) {
    request.notify(raw.name + ": text that is not UTF-8 was read as Windows-1252");
  }
  warn_of_totals(comm, raw, request.notify);
  refuse_infinite_derivatives(comm, raw.derivatives);
  settle_labels(comm, raw, request);
  skip_empty_targets(comm, raw, request);
  request.labels == LabelUse::unused ? mark_empty_places(comm, raw, request)
                                     : skip_empty_places(comm, raw, request);
  remove_unlabelled(comm, raw, request);
  const std::optional<Task> task = request.schema ? request.schema->task : request.source.task;
  if (task != Task::regression && raw.derivatives.width == 0 &&
      collapse_one_hot(comm, raw.labels)) {
    request.notify(raw.name + ": the labels are one-hot, so the class is the position of the 1");
  }
  return raw;
}

void understand_features(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  if (request.schema != nullptr && raw.features.width != request.schema->given_features()) {
    refuse(raw.name, "it has {}, and the training data had {}",
           counted(raw.features.width, "feature"), request.schema->given_features());
  }
  settle_features(comm, raw, request);
  if (request.schema == nullptr) note_unmet_words(comm, raw, request);
  raw.survey = survey_columns(comm, raw.features);
  check_cells(comm, raw);
  skip_empty_features(comm, raw, request);
  leave_out_empty_features(comm, raw, request);
}

void refuse_problems(const comm::Communicator& comm, const RawShard& raw, const Request& request) {
  if (!raw.problems.empty()) throw InputError(problem_lines(comm, raw, request));
}

Derived derive_from(const comm::Communicator& comm, const Files& files, RawShard& raw,
                    const Request& request) {
  std::optional<Task> task = request.source.task;
  if (!task && files.format == Format::cifar) task = Task::classification;
  if (!task && raw.derivatives.width > 0) task = Task::regression;
  return derive_schema(comm, raw, task, request);
}

/// Variables that were chosen by name have no counterparts for testing in their own file.
bool has_test_split(const Location& location, const Schema& schema) {
  return !location.test.parts.empty() &&
         (location.test.split != Split::test || schema.layout.columns == 0);
}

Shard encode_for_schema(const comm::Communicator& comm, RawShard raw, const Request& request) {
  understand_features(comm, raw, request);
  refuse_problems(comm, raw, request);
  return encode(comm, std::move(raw), *request.schema, request);
}

Shard encode_for_scoring(const comm::Communicator& comm, RawShard raw, const Request& request) {
  const std::string name = raw.name;
  Shard shard = encode_for_schema(comm, std::move(raw), request);
  if (shard.labelled && !shard.has_derivatives && !request.source.derivative_columns.empty()) {
    request.notify(
        fmt::format("warning: {}: it lacks the derivatives {}, so only values are scored", name,
                    shown_list(request.source.derivative_columns)));
  }
  return shard;
}

Shard encode_by_own_schema(const comm::Communicator& comm, const Files& files, RawShard raw,
                           const Request& request) {
  understand_features(comm, raw, request);
  refuse_problems(comm, raw, request);
  const Schema schema = derive_from(comm, files, raw, request).schema;
  if (schema.labels.size() == 1) {
    refuse(
        raw.name, "every row has the label {}: that is one class, and training needs two classes{}",
        shown(schema.labels.front()),
        schema.layout.columns > 0 ? "; if the label is another column, name it with --label" : "");
  }
  return encode(comm, std::move(raw), schema, request);
}

Shard encode_for_more_training(const comm::Communicator& comm, RawShard raw,
                               const Request& request) {
  const std::string name = raw.name;
  Shard shard = encode_for_schema(comm, std::move(raw), request);
  const std::int64_t unseen =
      comm.allreduce<std::int64_t>(std::ranges::count(shard.classes, Shard::kUnseenClass));
  if (unseen > 0) {
    refuse(name, "the model has no output for the label of {}; train without --init-from",
           counted(unseen, "row"));
  }
  return shard;
}

/// The files of a schema with runs hold no labels.
class SchemaOfFiles {
 public:
  explicit SchemaOfFiles(const Schema* whole) : whole_(whole) {
    if (whole != nullptr && whole->runs) unlabelled_.emplace(*whole).layout.labels.clear();
  }

  const Schema* get() const { return unlabelled_ ? &*unlabelled_ : whole_; }
  LabelUse use_of_labels(LabelUse wanted) const {
    if (!unlabelled_ || wanted == LabelUse::unused) return wanted;
    return whole_->layout.columns > 0 ? LabelUse::if_present : LabelUse::unused;  // for weights
  }
  Shard with_whole_schema(Shard shard) const {
    if (unlabelled_) shard.schema = *whole_;
    return shard;
  }

 private:
  const Schema* whole_;
  std::optional<Schema> unlabelled_;
};

}  // namespace

TrainingData load_training(const comm::Communicator& comm, const Source& source,
                           const Notify& notify, const Schema* given) {
  const Notify note = on_root(comm, notify);
  const Location location = locate(comm, source, note);
  const MemoryLimit limit(comm, source.memory_bytes, location.train.name);
  const SchemaOfFiles known(given);
  const Request request{
      source, known.get(),
      known.use_of_labels(source.state_columns.empty() ? LabelUse::required : LabelUse::if_present),
      note};
  RawShard raw = read_samples(comm, location.train, request);
  const bool needs_derivatives = raw.derivatives.width > 0 || !source.derivative_columns.empty();
  TrainingData data{
      given != nullptr
          ? known.with_whole_schema(encode_for_more_training(comm, std::move(raw), request))
          : encode_by_own_schema(comm, location.train, std::move(raw), request),
      std::nullopt};
  if (needs_derivatives && !data.train.has_derivatives)
    refuse(location.train.name, "all its derivatives are missing");
  const Schema& schema = data.train.schema;
  if (!has_test_split(location, schema)) return data;
  if (!data.train.labelled) {
    note(location.test.name + ": --advance scores a test split only if --test names it");
    return data;
  }

  const Request for_test{source, &schema, LabelUse::if_present, note};
  RawShard test = read_samples(comm, location.test, for_test);
  if (test.labels.width > 0) {
    data.test = encode_for_scoring(comm, std::move(test), for_test);
  } else {
    note(test.name + ": the test split has no labels, so it is not scored; predict reads it");
  }
  return data;
}

Shard load_for_schema(const comm::Communicator& comm, const Source& source, const Schema& schema,
                      Labels labels, const Notify& notify) {
  const Notify note = on_root(comm, notify);
  const Location location = locate(comm, source, note);
  const MemoryLimit limit(comm, source.memory_bytes, location.train.name);
  const SchemaOfFiles known(&schema);
  const Request request{
      source, known.get(),
      known.use_of_labels(labels == Labels::required ? LabelUse::required : LabelUse::unused),
      note};
  const Files& files = location.test.parts.empty() ? location.train : location.test;
  return known.with_whole_schema(
      encode_for_scoring(comm, read_samples(comm, files, request), request));
}

Description describe(const comm::Communicator& comm, const Source& source, const Notify& notify) {
  const Notify note = on_root(comm, notify);
  const Location location = locate(comm, source, note);
  const MemoryLimit limit(comm, source.memory_bytes, location.train.name);
  const Request request{source, nullptr, LabelUse::if_present, note};
  RawShard raw = read_samples(comm, location.train, request);
  understand_features(comm, raw, request);
  const Derived derived = derive_from(comm, location.train, raw, request);
  Description found{describe_split(comm, location.train, raw, derived),
                    problem_lines(comm, raw, request)};
  if (!found.problems.empty()) return found;

  constexpr std::array kTypes{"uint8", "int16", "float32", "float64"};
  const Shard train = encode(comm, std::move(raw), derived.schema, request);
  found.text +=
      fmt::format("stored as: {}, {} bytes\n", kTypes.at(train.features.index()),
                  (train.total_rows * derived.schema.dense_width()) << train.features.index());
  if (!derived.schema.sparse.empty()) {
    found.text += fmt::format("sparse inputs: {}, stored as {}\n",
                              derived.schema.width - derived.schema.dense_width(),
                              counted(comm.allreduce(std::ssize(train.sparse.inputs)), "non-zero"));
  }
  if (!has_test_split(location, derived.schema)) return found;

  const Request for_test{source, &derived.schema,
                         train.labelled ? LabelUse::if_present : LabelUse::unused, note};
  RawShard test = read_samples(comm, location.test, for_test);
  understand_features(comm, test, for_test);
  found.problems = problem_lines(comm, test, for_test);
  found.text += fmt::format("test rows: {}\n", comm.allreduce(test.features.rows));
  if (test.labels.width == 0) found.text += "test labels: none\n";
  if (found.problems.empty()) encode(comm, std::move(test), derived.schema, for_test);
  return found;
}

}  // namespace bcdnet::data
