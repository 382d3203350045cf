// Parquet, Arrow IPC and Feather, through Apache Arrow. Of Parquet, a rank decodes only the row
// groups and columns that it needs.
#include <arrow/array.h>
#include <arrow/io/file.h>
#include <arrow/io/memory.h>
#include <arrow/ipc/reader.h>
#include <arrow/record_batch.h>
#include <arrow/util/key_value_metadata.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/schema.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "data/cells/strings.hpp"
#include "data/columns/typed.hpp"
#include "data/files/file_names.hpp"
#include "data/files/input.hpp"
#include "data/libraries/arrow_cells.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

/// What pandas notes beside a frame. It stores the index last, where it would pass for the label,
/// or only as a rule for counting.
struct PandasNotes {
  PandasNotes(const std::string& text, std::int64_t rows, Rules rules) {
    try {
      const auto json = nlohmann::json::parse(text);
      for (nlohmann::json column : json.value("columns", nlohmann::json())) {
        if (!column["field_name"].is_string() || !column["numpy_type"].is_string()) continue;
        types[column["field_name"]] =
            column[column["pandas_type"] == "categorical" ? "pandas_type" : "numpy_type"];
      }
      for (const nlohmann::json& level : json.at("index_columns")) {
        if (level.is_string()) {
          index.insert(level.get<std::string>());
          continue;
        }
        // As in Python's range, the last step may be short.
        const double steps = (level.at("stop").get<double>() - level.at("start").get<double>()) /
                             level.at("step").get<double>();
        if ((rules.knows_rarer_conventions() ? std::ceil(steps) : steps) ==
            static_cast<double>(rows)) {
          level.at("start").get_to(start);
          level.at("step").get_to(step);
          level.at("name").get_to(counter);
        }
      }
    } catch (const nlohmann::json::exception&) {
      return;  // another program wrote it, or the counter has no name
    }
  }

  std::set<std::string> index;
  std::map<std::string, std::string> types;
  std::string counter;  // its name
  std::int64_t start = 0, step = 0;
};

class ArrowFile : public ColumnFile {
 public:
  ArrowFile(std::string path, Format format, const Request& request)
      : path_(std::move(path)), rules_(request.rules()), declared_(rules_.believes_declarations()) {
    const std::unique_ptr<Input> input = open_input(path_);
    if (input->size()) {
      file_ = take(arrow::io::ReadableFile::Open(path_, pool_));
    } else {  // zipped, so it is unpacked into memory
      const std::int64_t size = input->measure();
      require_memory(static_cast<double>(size), path_);
      file_ = std::make_shared<arrow::io::BufferReader>(
          arrow::Buffer::FromString(input->read_text(0, size)));
    }
    std::shared_ptr<const arrow::KeyValueMetadata> notes;
    if (format == Format::parquet) {
      open_parquet();
      notes = parquet_->parquet_reader()->metadata()->key_value_metadata();
    } else {
      open_ipc(input->read_text(0, 4));
      notes = schema_->metadata();
    }
    if (rows_ < 0 || rows_ > kMaxDecompressedBytes) fail("its count of rows is out of range");
    list_columns({notes ? notes->Get("pandas").ValueOr("") : "", rows_, rules_},
                 partitions_of(path_, request.source.path));
  }

  const Heading& heading() const override { return heading_; }
  std::int64_t rows() const override { return rows_; }

  void read(comm::Range range, const std::vector<Wanted>& wanted, const Sink& sink) override {
    std::vector<int> fields;
    for (const Wanted& one : wanted) {
      const Place& place = places_[one.column];
      if (place.implied) continue;
      if (place.item < 0 && storage_of(*schema_->field(place.field)->type()).num_fields() > 0)
        refuse_type(one.column);
      fields.push_back(place.field);
    }
    std::ranges::sort(fields);
    fields.erase(std::unique(fields.begin(), fields.end()), fields.end());
    std::int64_t next = 0;
    Batches batches = parquet_ ? parquet_batches(range, fields, next) : ipc_batches_();
    while (next < range.end) {
      auto batch = take(batches.Next());
      if (!batch) fail("it has fewer rows than it announces");
      if (!parquet_) batch = take(batch->SelectColumns(fields));
      const std::int64_t end = std::min(range.end, next + batch->num_rows());
      if (end > range.begin) require(parquet_ ? batch->Validate() : batch->ValidateFull());
      for (std::int64_t first = std::max(range.begin, next); first < end; first += batch_rows()) {
        const auto some = batch->Slice(first - next, std::min(batch_rows(), end - first));
        std::vector<Block> blocks(wanted.size());
        std::vector<Strand> strands;
        for (const Wanted& one : wanted) {
          Stretch stretch = convert(*some, first, one, fields);
          Block& block = blocks[strands.size()];
          block.numbers = std::move(stretch.numbers);
          block.texts = std::move(stretch.texts);
          strands.push_back({&block, 0});
        }
        sink(some->num_rows(), strands);
      }
      next += batch->num_rows();
    }
  }

 private:
  using Batches = arrow::RecordBatchIterator;

  struct Place {
    int field = -1;  // if the file stores it
    int item = -1;   // in a list of fixed size
    std::string pandas_type{};
    std::function<std::string(std::int64_t row)> implied{};
  };

  [[noreturn]] void fail(const std::string& cause) const {
    refuse(path_, "cannot read it as {}: {}", ipc_ ? "Arrow" : "Parquet",
           cause.substr(0, cause.find('\n')));
  }
  void require(const arrow::Status& status) const {
    if (!status.ok()) fail(status.message());
  }
  template <class T>
  T take(arrow::Result<T> result) const {
    require(result.status());
    return std::move(result).ValueUnsafe();
  }
  std::int64_t batch_rows() const { return (1 << 18) / heading_.columns + 1; }

  void open_parquet() {
    parquet::ReaderProperties decoding(pool_);
    decoding.set_page_checksum_verification(true);
    parquet::ArrowReaderProperties batches(/*use_threads=*/false);
    batches.set_pre_buffer(false);
    // Nanoseconds reach only from 1677 to 2262.
    if (declared_) batches.set_coerce_int96_timestamp_unit(arrow::TimeUnit::MICRO);
    parquet::arrow::FileReaderBuilder builder;
    require(builder.Open(file_, decoding));
    rows_ = builder.raw_reader()->metadata()->num_rows();
    parquet_ = take(builder.memory_pool(pool_)->properties(batches)->Build());
    require(parquet_->GetSchema(&schema_));
  }

  /// Moves `first` on to the row that they start with.
  Batches parquet_batches(comm::Range range, const std::vector<int>& fields, std::int64_t& first) {
    std::vector<int> leaves;
    for (const int field : fields) {
      const auto* node = &parquet_->manifest().schema_fields[field];
      while (!node->children.empty()) node = node->children.data();
      leaves.push_back(node->column_index);
    }
    const auto metadata = parquet_->parquet_reader()->metadata();
    std::vector<int> groups;
    for (std::int64_t group = 0, end = 0; group < metadata->num_row_groups() && end < range.end;
         ++group) {
      end += metadata->RowGroup(group)->num_rows();
      if (end <= range.begin)
        first = end;
      else
        groups.push_back(group);
    }
    parquet_->set_batch_size(batch_rows());
    return batches_of(take(parquet_->GetRecordBatchReader(groups, leaves)));
  }

  static Batches batches_of(const std::shared_ptr<arrow::RecordBatchReader>& reader) {
    return arrow::MakeFunctionIterator([reader] { return reader->Next(); });
  }

  void open_ipc(const std::string& magic) {
    ipc_ = true;
    arrow::ipc::IpcReadOptions options;
    options.memory_pool = pool_;
    options.use_threads = false;
    if (magic == "ARRO") {
      const auto reader = take(arrow::ipc::RecordBatchFileReader::Open(file_, options));
      schema_ = reader->schema();
      rows_ = take(reader->CountRows());
      ipc_batches_ = [reader] {
        return arrow::MakeFunctionIterator(
            [reader, next = 0]() mutable -> arrow::Result<std::shared_ptr<arrow::RecordBatch>> {
              if (next == reader->num_record_batches()) return nullptr;
              return reader->ReadRecordBatch(next++);
            });
      };
      return;
    }
    ipc_batches_ = [=, this] {
      require(file_->Seek(0));
      const auto reader = take(arrow::ipc::RecordBatchStreamReader::Open(file_, options));
      schema_ = reader->schema();
      return batches_of(reader);
    };
    for (auto batch : ipc_batches_())
      rows_ += take(batch)->num_rows();  // a stream does not count them
  }

  bool is_parquet_interval(int field) const {
    if (!parquet_ || !rules_.knows_rarer_conventions()) return false;
    const auto& node = parquet_->manifest().schema_fields[field];
    const auto* columns = parquet_->parquet_reader()->metadata()->schema();
    return node.is_leaf() && columns->Column(node.column_index)->logical_type()->is_interval();
  }

  /// The index and the partitions come first, so that the last stored column is the default label.
  void list_columns(PandasNotes pandas, const std::vector<Partition>& partitions) {
    const auto add = [&](const std::string& name, Place place, Declared type = Declared::nothing) {
      if (heading_.columns == kMaxWidth) fail("it has too many columns");
      const bool unnamed = name.starts_with("__index_level_") ||
                           (rules_.knows_rarer_conventions() && name == "__null_dask_index__");
      heading_.add(unnamed ? "" : as_word(name), type);
      places_.push_back(std::move(place));
    };
    const auto add_fields = [&](bool index) {
      for (int i = 0; i < schema_->num_fields(); ++i) {
        const std::string& name = schema_->field(i)->name();
        if (pandas.index.contains(name) != index) continue;
        const arrow::DataType& type = storage_of(*schema_->field(i)->type());
        if (const auto* list = dynamic_cast<const arrow::FixedSizeListType*>(&type)) {
          for (int item = 0; item < list->list_size(); ++item)
            add(item_name(name, item), {i, item}, declared_by(*list->value_type()));
        } else if (is_parquet_interval(i)) {
          add(name, {i, -1, std::string(kParquetInterval)});
        } else {
          add(name, {i, -1, declared_ ? pandas.types[name] : ""},
              pandas.types[name] == "categorical" ? Declared::category : declared_by(type));
        }
      }
    };
    if (!pandas.counter.empty()) {
      add(pandas.counter, {.implied = [start = pandas.start, step = pandas.step](std::int64_t row) {
            return std::to_string(start + row * step);
          }});
    }
    add_fields(true);
    for (const Partition& partition : partitions) {
      if (schema_->GetAllFieldIndices(partition.key).empty())
        add(partition.key,
            {.implied = [partition](std::int64_t /*row*/) { return partition.value; }});
    }
    add_fields(false);
    if (places_.empty()) fail("it has no columns");
  }

  Stretch convert(const arrow::RecordBatch& batch, std::int64_t first, Wanted wanted,
                  const std::vector<int>& fields) const {
    const Place& place = places_[wanted.column];
    if (Stretch stretch; place.implied) {
      for (std::int64_t i = 0; i < batch.num_rows(); ++i)
        stretch.texts.push_back(place.implied(first + i));
      return stretch;
    }
    const auto array = batch.column(std::ranges::lower_bound(fields, place.field) - fields.begin());
    if (auto stretch = stretch_of(*array, wanted.as_text, place.item, place.pandas_type))
      return *std::move(stretch);
    refuse_type(wanted.column);
  }

  [[noreturn]] void refuse_type(std::int64_t column) const {
    refuse(path_, "column {} is a {}, and a cell must be one value; --ignore {} leaves it out",
           shown(heading_.names[column]),
           shown(schema_->field(places_[column].field)->type()->ToString()),
           as_argument({heading_.names[column]}));
  }

  std::string path_;
  Rules rules_;
  bool declared_;
  bool ipc_ = false;
  arrow::MemoryPool* pool_ = arrow::system_memory_pool();
  std::shared_ptr<arrow::io::RandomAccessFile> file_;
  std::unique_ptr<parquet::arrow::FileReader> parquet_;
  std::function<Batches()> ipc_batches_;
  std::shared_ptr<arrow::Schema> schema_;
  std::int64_t rows_ = 0;
  Heading heading_;
  std::vector<Place> places_;  // by column
};

}  // namespace

std::unique_ptr<ColumnFile> open_arrow(const std::string& path, Format format,
                                       const Request& request) {
  return std::make_unique<ArrowFile>(path, format, request);
}

}  // namespace bcdnet::data
