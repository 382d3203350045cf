#include <algorithm>
#include <array>
#include <memory>

#include "data/cells/numbers.hpp"
#include "data/refuse.hpp"
#include "data/tables/plan.hpp"
#include "data/text/arff.hpp"
#include "data/text/csv_rows.hpp"
#include "data/text/formats.hpp"
#include "data/text/share.hpp"

namespace bcdnet::data {
namespace {

Expectation expectation_of(const Request& request) {
  const Source& source = request.source;
  Expectation expected;
  expected.header = source.header;
  expected.decimal = source.decimal;
  expected.rules = request.rules();
  expected.missing_words = request.missing_words().value_or(std::vector<std::string>());
  if (const Schema* schema = request.schema) {
    expected.follows_other_data = true;
    expected.thousands = schema->thousands;
    expected.names = schema->layout.names;
    expected.values.insert(schema->labels.begin(), schema->labels.end());
    for (const auto& [feature, levels] : schema->levels) {
      expected.values.insert(levels.begin(), levels.end());
    }
  }
  for (const auto& given : {source.label_columns, source.ignored_columns, source.feature_columns,
                            source.included_columns, source.kept_columns, source.derivative_columns,
                            source.categorical_columns, std::vector{source.weight_column}}) {
    std::ranges::copy_if(given, std::back_inserter(expected.names),
                         [](const auto& name) { return !name.empty() && !parse_integer(name); });
  }
  return expected;
}

/// The first part that has rows settles the columns for all of them.
class CsvParser : public RecordParser {
 public:
  CsvParser(const Files& files, const Request& request, RawShard& raw)
      : request_(request),
        raw_(raw),
        arff_(files.format == Format::arff),
        expected_(expectation_of(request)) {
    for (const Part& part : files.parts) {
      LineReader reader(part.path);
      try {
        first_ = head_of(reader, expected_);
      } catch (const LineError& error) {
        refuse_line(part.path, error.line(), error);
      }
      if (first_.columns == 0) continue;
      plan_ = std::make_unique<TablePlan>(part.path, first_, request);
      break;
    }
    if (!plan_) refuse(files.name, "it holds no samples, or a quote is left open");
    if (request.schema == nullptr && !first_.names.empty()) expected_.names = first_.names;
    expected_.follows_other_data = true;
    expected_.earlier_decimal = first_.dialect.decimal;
    start_cells();
  }

  void restart(std::int64_t bytes) override {
    start_cells();
    // A guess too high costs only address space.
    const double rows = 1.5 * static_cast<double>(bytes) / first_.bytes_per_row + 1;
    for (Cells* cells : raw_.all_cells()) {
      cells->values.expect(std::min(static_cast<std::int64_t>(rows) * cells->width, bytes));
    }
    counts_ = {};
    weights_.clear();
  }

  void open(LineReader& reader) override {
    const bool first = reader.path() == plan_->path();
    const Head head = head_of(reader, first ? expectation_of(request_) : expected_);
    layout_ = plan_->layout_of(reader.path(), head);
    kept_ = plan_->kept_of(reader.path(), head);
    scanner_.start(head, layout_.columns);
    const auto gap = [](std::int64_t left, std::int64_t right) { return right != left + 1; };
    features_adjoin_ = std::ranges::adjacent_find(layout_.features, gap) == layout_.features.end();
    slots_.assign(layout_.columns, {});
    spelled_.clear();
    for (const auto& [cells, columns] : TablePlan::groups(raw_, layout_)) {
      for (std::int64_t i = 0; i < std::ssize(*columns); ++i) {
        slots_[(*columns)[i]] = {cells, i, cells->minds_spelling(i)};
        if (cells->minds_spelling(i)) spelled_.push_back((*columns)[i]);
      }
    }
  }

  bool seems_at_record(LineReader& reader) override {
    return scanner_.has_preamble() || scanner_.is_at_comment(reader) ||
           scanner_.seems_at_record(reader);
  }

  bool parse_record(LineReader& reader) override {
    if (scanner_.is_at_comment(reader)) {
      counts_[kComments] += arff_ ? 0 : 1;
      reader.skip_line();
      return false;
    }
    scanner_.scan(reader);
    const Record& record = scanner_.record();
    bool is_row = record.filled_fields() > 0;
    // In a file of one column, "" is a missing value and not a blank line.
    if (!is_row && (record.fields() > 1 || reader.window().starts_with('"'))) {
      is_row = layout_.columns > 0 && scanner_.record_fits() &&
               (record.fields() == 1 || request_.labels == LabelUse::unused);
      counts_[is_row ? kEmptyRowsKept : kEmptyRowsSkipped] += 1;
    }
    if (is_row && scanner_.repeats_header()) {
      is_row = false;
      counts_[kHeaders] += 1;
    }
    if (is_row) append_record();
    reader.consume(record.bytes, record.lines);
    return is_row;
  }

  /// Collective.
  void announce(const comm::Communicator& comm, const std::string& name) {
    if (first_.title_lines > 0) {
      request_.notify(fmt::format("{}: skipped {} of title", plan_->path(),
                                  counted(first_.title_lines, "line")));
    }
    const char* kind = arff_ ? "ARFF" : first_.names.empty() ? "no header" : "a header";
    if (first_.preamble.kind == Preamble::Kind::tecplot) kind = "Tecplot, with any zones joined";
    if (first_.preamble.kind == Preamble::Kind::grace) kind = "Grace";
    plan_->announce(
        fmt::format("{}{}", kind, first_.dialect.decimal == ',' ? "; decimal commas" : ""), raw_);
    comm.allreduce(std::span<std::int64_t>(counts_));
    const auto note = [&](Count count, const char* verb, const char* noun, const char* rest) {
      if (counts_.at(count) == 0) return;
      request_.notify(
          fmt::format("{}: {} {}{}", name, verb, counted(counts_.at(count), noun), rest));
    };
    note(kComments, "skipped", "comment line", "");
    note(kEmptyRowsSkipped, "skipped", "row", " of empty fields");
    note(kEmptyRowsKept, "it has", "row", " of empty fields");
    note(kHeaders, "skipped", "second header", ", and joined the tables");
    if (counts_[kWeights] > 0 && raw_.weights.width == 0 && raw_.labels.width > 0) {
      note(kWeights, "it gives the weight of", "row", "; any other weighs 1");
      raw_.weights.width = 1;
      raw_.weights.names = {"{weight}"};
      for (const double weight : weights_) raw_.weights.append_row({&weight, 1});
    }
    raw_.known.reinterpreted = counts_[kSingleQuoted] > 0;
  }

 private:
  enum Count {
    kComments,
    kEmptyRowsSkipped,
    kEmptyRowsKept,
    kSingleQuoted,
    kHeaders,
    kWeights,
    kCounts
  };

  struct Slot {
    Cells* cells = nullptr;  // null if the column is not used
    std::int64_t column = 0;
    bool spelled = false;
  };

  Head head_of(LineReader& reader, const Expectation& expected) const {
    Head head = arff_ ? read_arff_head(reader) : read_head(reader, expected);
    head.rules = expected.rules;
    return head;
  }

  void start_cells() {
    plan_->start(raw_);
    if (request_.schema != nullptr || request_.missing_words()) return;
    raw_.features.missing_words = raw_.labels.missing_words = raw_.derivatives.missing_words =
        raw_.known.missing_words = first_.missing_words;
  }

  void append_record() {
    Record& record = scanner_.record();
    counts_[kSingleQuoted] += record.single_quotes ? 1 : 0;
    counts_[kWeights] += scanner_.weight() ? 1 : 0;
    if (arff_) weights_.push_back(scanner_.weight().value_or(1));
    const auto interpret = [&](std::int64_t column, std::string_view text) {
      const Slot& slot = slots_[column];
      record.numbers[column] = slot.cells->interpret(slot.column, text, scanner_.decimal());
    };
    for (const auto& [column, text] : record.texts) {
      if (column < layout_.columns && slots_[column].cells != nullptr && !slots_[column].spelled)
        interpret(column, text);
    }
    const Record& texts = spelled_.empty() && kept_.empty() ? record : scanner_.as_text();
    for (const std::int64_t column : spelled_) {
      const std::string_view text = texts.texts[column].text;
      interpret(column, !arff_ ? text : trimmed(text) == "?" ? "" : trimmed(text));
    }
    for (const auto& [cells, columns] : TablePlan::groups(raw_, layout_)) {
      if (columns->empty()) continue;
      if (cells == &raw_.features && features_adjoin_) {
        cells->append_row(std::span(record.numbers).subspan(columns->front(), columns->size()));
        continue;
      }
      row_.resize(std::max(row_.size(), columns->size()));
      std::ranges::transform(*columns, row_.begin(), [&](auto i) { return record.numbers[i]; });
      cells->append_row(std::span(row_).first(columns->size()));
    }
    for (const std::int64_t column : kept_) raw_.kept.push_back(as_utf8(texts.texts[column].text));
  }

  const Request& request_;
  RawShard& raw_;
  bool arff_;
  Expectation expected_;  // of the parts after the first
  Head first_;
  std::unique_ptr<TablePlan> plan_;
  RowScanner scanner_;
  Layout layout_;  // of the open part, as are the next three
  TablePlan::Columns kept_;
  std::vector<Slot> slots_;       // by column of the file
  bool features_adjoin_ = false;  // so a row of them needs no gathering
  std::vector<double> row_;
  std::vector<double> weights_;  // ARFF: of each row
  TablePlan::Columns spelled_;   // where the spelling of a number matters
  std::array<std::int64_t, kCounts> counts_{};
};

}  // namespace

RawShard read_csv(const comm::Communicator& comm, const Files& files, const Request& request) {
  RawShard raw;
  std::unique_ptr<CsvParser> parser;
  comm.agree([&] { parser = std::make_unique<CsvParser>(files, request, raw); });
  raw.features.origins = parse_share(comm, files, request, *parser);
  raw.share_origins();
  parser->announce(comm, files.name);
  return raw;
}

}  // namespace bcdnet::data
