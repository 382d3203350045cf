// Parquet, through Apache Arrow. A rank decodes only the row groups and columns that it needs.
#include <arrow/array.h>
#include <arrow/memory_pool.h>
#include <arrow/record_batch.h>
#include <arrow/util/key_value_metadata.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/schema.h>
#include <parquet/properties.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "data/cells/strings.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"
#include "data/tables/arrow_cells.hpp"
#include "data/tables/formats.hpp"
#include "data/tables/partitions.hpp"

namespace bcdnet::data {
namespace {

/// pandas stores its index last, where it would pass for the label, or only as a rule for counting.
struct PandasIndex {
  std::set<std::string> stored;
  std::string counter;  // its name, if it has one
  std::int64_t start = 0;
  std::int64_t step = 0;
};

PandasIndex pandas_index(const parquet::FileMetaData& metadata) {
  const auto& entries = metadata.key_value_metadata();
  PandasIndex index;
  if (!entries) return index;
  try {
    const auto json = nlohmann::json::parse(entries->Get("pandas").ValueOr(""));
    for (const nlohmann::json& level : json.at("index_columns")) {
      if (level.is_string()) {
        index.stored.insert(level.get<std::string>());
      } else if (level.at("stop") ==
                 level.at("start").get<double>() +
                     level.at("step").get<double>() * static_cast<double>(metadata.num_rows())) {
        level.at("start").get_to(index.start);
        level.at("step").get_to(index.step);
        level.at("name").get_to(index.counter);
      }
    }
  } catch (const nlohmann::json::exception&) {
    return index;  // another program wrote it, or the counter has no name
  }
  return index;
}

class ParquetFile : public ColumnFile {
 public:
  ParquetFile(std::string path, const std::string& root) : path_(std::move(path)) {
    parquet::ReaderProperties decoding(arrow::system_memory_pool());
    decoding.set_page_checksum_verification(true);
    parquet::ArrowReaderProperties batches(/*use_threads=*/false);
    batches.set_pre_buffer(false);
    parquet::arrow::FileReaderBuilder builder;
    require(builder.OpenFile(path_, /*memory_map=*/false, decoding));
    metadata_ = builder.raw_reader()->metadata();
    constexpr std::int64_t kBatchCells = 1 << 18;
    batches.set_batch_size(kBatchCells / std::max(metadata_->num_columns(), 1) + 1);
    reader_ = take(builder.memory_pool(arrow::system_memory_pool())->properties(batches)->Build());
    list_columns(partitions_of(path_, root));
  }

  const Heading& heading() const override { return heading_; }

  std::int64_t rows() const override {
    const std::int64_t count = metadata_->num_rows();
    if (count < 0 || count > kMaxDecompressedBytes) fail("its count of rows is out of range");
    return count;
  }

  void read(comm::Range range, const std::vector<Wanted>& wanted, const Sink& sink) override {
    const std::vector<int> leaves = leaves_of(wanted);
    std::int64_t next = 0;
    for (int group = 0; group < metadata_->num_row_groups() && next < range.end; ++group) {
      const std::int64_t size = metadata_->RowGroup(group)->num_rows();
      if (next + size <= range.begin) {
        next += size;
        continue;
      }
      const auto batches = take(reader_->GetRecordBatchReader({group}, leaves));
      while (next < range.end) {
        const std::shared_ptr<arrow::RecordBatch> batch = take(batches->Next());
        if (!batch) break;
        const std::int64_t first = std::max(range.begin, next);
        const std::int64_t count = std::min(range.end, next + batch->num_rows()) - first;
        if (count > 0)
          sink(count, convert(*batch->Slice(first - next, count), first, wanted, leaves));
        next += batch->num_rows();
      }
    }
    if (next < range.end) fail("it has fewer rows than it announces");
  }

 private:
  struct Place {
    const parquet::arrow::SchemaField* field = nullptr;  // null if the file does not store it
    std::function<std::string(std::int64_t row)> implied;
  };

  [[noreturn]] void fail(const std::string& cause) const {
    refuse(path_, "cannot read it as Parquet: {}", cause.substr(0, cause.find('\n')));
  }
  void require(const arrow::Status& status) const {
    if (!status.ok()) fail(status.message());
  }
  template <class T>
  T take(arrow::Result<T> result) const {
    require(result.status());
    return std::move(result).ValueUnsafe();
  }

  /// The index and the partitions come first, so that the last stored column is the default label.
  void list_columns(const std::vector<Partition>& partitions) {
    const auto& fields = reader_->manifest().schema_fields;
    const PandasIndex index = pandas_index(*metadata_);
    const auto add = [&](const std::string& name, Place place) {
      heading_.names.push_back(name.starts_with("__index_level_") ? "" : as_word(name));
      places_.push_back(std::move(place));
    };
    if (!index.counter.empty()) {
      add(index.counter, {nullptr, [index](std::int64_t row) {
                            return std::to_string(index.start + row * index.step);
                          }});
    }
    for (const auto& field : fields) {
      if (index.stored.contains(field.field->name())) add(field.field->name(), {&field, {}});
    }
    for (const Partition& partition : partitions) {
      const auto stored = [&](const auto& field) { return field.field->name() == partition.key; };
      if (std::ranges::none_of(fields, stored)) {
        add(partition.key,
            {nullptr, [partition](std::int64_t /*row*/) { return partition.value; }});
      }
    }
    for (const auto& field : fields) {
      if (!index.stored.contains(field.field->name())) add(field.field->name(), {&field, {}});
    }
    heading_.columns = heading_.fields = std::ssize(places_);
    if (places_.empty() || heading_.columns > kMaxWidth) fail("it has no columns, or too many");
  }

  [[noreturn]] void refuse_type(std::int64_t column) const {
    refuse(path_, "column {} is a {}, and a cell must be one value; --ignore {} leaves it out",
           shown(heading_.names[column]), shown(places_[column].field->field->type()->ToString()),
           as_argument({heading_.names[column]}));
  }

  std::vector<int> leaves_of(const std::vector<Wanted>& wanted) const {
    std::set<int> leaves;
    for (const Wanted& one : wanted) {
      const auto* field = places_[one.column].field;
      if (field == nullptr) continue;
      if (!field->is_leaf()) refuse_type(one.column);
      leaves.insert(field->column_index);
    }
    return {leaves.begin(), leaves.end()};
  }

  std::vector<Stretch> convert(const arrow::RecordBatch& batch, std::int64_t first,
                               const std::vector<Wanted>& wanted,
                               const std::vector<int>& leaves) const {
    std::vector<Stretch> stretches;
    for (const auto& [column, as_text] : wanted) {
      const Place& place = places_[column];
      if (place.field == nullptr) {
        std::vector<std::string>& texts = stretches.emplace_back().texts;
        for (std::int64_t i = 0; i < batch.num_rows(); ++i)
          texts.push_back(place.implied(first + i));
        continue;
      }
      const auto position = std::ranges::lower_bound(leaves, place.field->column_index);
      const auto array = batch.column(static_cast<int>(position - leaves.begin()));
      require(array->Validate());
      std::optional<Stretch> stretch = stretch_of(*array, as_text);
      if (!stretch) refuse_type(column);
      stretches.push_back(std::move(*stretch));
    }
    return stretches;
  }

  std::string path_;
  std::shared_ptr<parquet::FileMetaData> metadata_;
  std::unique_ptr<parquet::arrow::FileReader> reader_;
  Heading heading_;
  std::vector<Place> places_;  // by column
};

}  // namespace

RawShard read_parquet(const comm::Communicator& comm, const Files& files, const Request& request) {
  return read_column_files(comm, files, request, [&](const std::string& path) {
    return std::make_unique<ParquetFile>(path, request.source.path);
  });
}

}  // namespace bcdnet::data
