#include <algorithm>
#include <array>
#include <numeric>

#include "data/numbers.hpp"
#include "data/refuse.hpp"
#include "data/text/csv_layout.hpp"
#include "data/text/formats.hpp"
#include "data/text/share.hpp"

namespace bcdnet::data {
namespace {

Expectation expectation_of(const Request& request) {
  const Source& source = request.source;
  Expectation expected;
  expected.header = source.header;
  expected.decimal = source.decimal;
  if (const Schema* schema = request.schema) {
    expected.follows_other_data = true;
    expected.names = schema->layout.names;
    expected.values.insert(schema->labels.begin(), schema->labels.end());
    for (const auto& [feature, levels] : schema->levels) {
      expected.values.insert(levels.begin(), levels.end());
    }
  }
  for (const auto& given : {source.label_columns, source.ignored_columns,
                            source.categorical_columns, std::vector{source.weight_column}}) {
    std::ranges::copy_if(given, std::back_inserter(expected.names),
                         [](const auto& name) { return !name.empty() && !parse_integer(name); });
  }
  return expected;
}

/// The columns that every part must supply.
Layout reference_layout(const std::string& path, const Head& head, const Request& request) {
  const Schema* schema = request.schema;
  const Source& source = request.source;
  if (schema != nullptr && schema->layout.columns > 0) return schema->layout;
  if (schema == nullptr || !source.label_columns.empty() || !source.ignored_columns.empty() ||
      !source.weight_column.empty()) {
    return choose_layout(path, head, source);
  }
  Layout layout;  // the model knows no columns: its features, then its labels
  layout.features.resize(schema->features());
  layout.labels.resize(schema->task == Task::regression ? schema->outputs() : 1);
  std::iota(layout.features.begin(), layout.features.end(), 0);
  std::iota(layout.labels.begin(), layout.labels.end(), schema->features());
  layout.columns = std::ssize(layout.features) + std::ssize(layout.labels);
  return layout;
}

/// What the first part that has rows settles for all of them.
struct CsvPlan {
  std::string path;
  Head head;
  Layout reference;
  Layout layout;  // of this part
  std::vector<std::int64_t> categorical;
  Expectation expected;  // of the other parts
};

CsvPlan plan_csv(const Files& files, const Request& request) {
  CsvPlan plan;
  plan.expected = expectation_of(request);
  for (const Part& part : files.parts) {
    plan.path = part.path;
    LineReader reader(part.path);
    try {
      plan.head = read_head(reader, plan.expected);
    } catch (const LineError& error) {
      refuse_line(part.path, error.line(), error);
    }
    if (plan.head.columns > 0) break;
  }
  if (plan.head.columns == 0) refuse(files.name, "it holds no samples, or a quote is left open");
  plan.reference = reference_layout(plan.path, plan.head, request);
  if (request.schema == nullptr) {
    plan.layout = plan.reference;
    plan.categorical =
        find_columns(plan.path, plan.head, request.source.categorical_columns, "--categorical");
    if (!plan.head.names.empty()) plan.expected.names = plan.head.names;
  } else {
    plan.layout = match_layout(plan.path, plan.head, plan.reference, request);
  }
  plan.expected.follows_other_data = true;
  plan.expected.earlier_decimal = plan.head.dialect.decimal;
  return plan;
}

Cells empty_cells(const CsvPlan& plan, const std::vector<std::int64_t>& columns) {
  Cells cells;
  for (const std::int64_t column : columns) {
    if (std::ranges::count(plan.categorical, column) > 0) cells.categorical.insert(cells.width);
    cells.names.push_back(plan.head.names.empty() ? std::to_string(column + 1)
                                                  : plan.head.names[column]);
    ++cells.width;
  }
  return cells;
}

class CsvParser : public RecordParser {
 public:
  CsvParser(const CsvPlan& plan, const Request& request, RawShard& raw)
      : plan_(plan), request_(request), raw_(raw) {}

  std::int64_t empty_rows() const { return empty_rows_; }

  void restart(std::int64_t bytes) override {
    // A guess too high costs only address space.
    const double rows = 1.5 * static_cast<double>(bytes) / plan_.head.bytes_per_row + 1;
    for (const auto& [cells, columns] : groups(plan_.layout)) {
      *cells = empty_cells(plan_, *columns);
      cells->values.expect(std::min(static_cast<std::int64_t>(rows) * cells->width, bytes));
    }
    empty_rows_ = 0;
  }

  void open(LineReader& reader) override {
    const bool first = reader.path() == plan_.path;
    const Head head = read_head(reader, first ? expectation_of(request_) : plan_.expected);
    dialect_ = head.dialect;
    layout_ = first ? plan_.layout : layout_of_later_part(reader.path(), head);
    const auto gap = [](std::int64_t left, std::int64_t right) { return right != left + 1; };
    features_adjoin_ = std::ranges::adjacent_find(layout_.features, gap) == layout_.features.end();
    slots_.assign(layout_.columns, {});
    for (const auto& [cells, columns] : groups(layout_)) {
      for (std::int64_t i = 0; i < std::ssize(*columns); ++i) slots_[(*columns)[i]] = {cells, i};
    }
  }

  bool seems_at_record(LineReader& reader) override {
    return scan_record(reader.window(), dialect_, record_) == Scan::whole &&
           (record_.filled_fields() == 0 || record_fits());
  }

  bool parse_record(LineReader& reader) override {
    scan_whole_record(reader);
    // In a file of one column, "" is a missing value and not a blank line.
    const bool is_row =
        record_.filled_fields() > 0 || (layout_.columns == 1 && reader.window().starts_with('"'));
    if (is_row && !record_fits()) {
      throw LineError(reader.line(),
                      fmt::format("it has {}, and {} are expected",
                                  counted(record_.fields(), "field"), layout_.columns));
    }
    if (is_row) append_record();
    if (!is_row && record_.fields() > 1) ++empty_rows_;
    reader.consume(record_.bytes, record_.lines);
    return is_row;
  }

 private:
  struct Slot {
    Cells* cells = nullptr;  // null if the column is not used
    std::int64_t column = 0;
  };
  using Group = std::pair<Cells*, const std::vector<std::int64_t>*>;

  std::array<Group, 3> groups(const Layout& layout) const {
    return {{{&raw_.features, &layout.features},
             {&raw_.labels, &layout.labels},
             {&raw_.weights, &layout.weights}}};
  }

  Layout layout_of_later_part(const std::string& path, const Head& head) const {
    if (head.columns == 0) return {};
    Layout layout = match_layout(path, head, plan_.reference, request_);
    if ((request_.schema == nullptr && layout.columns != plan_.layout.columns) ||
        layout.labels.size() != plan_.layout.labels.size() ||
        layout.weights.size() != plan_.layout.weights.size()) {
      refuse(path, "its columns are not those of {}", plan_.path);
    }
    return layout;
  }

  bool record_fits() const {
    return record_.fields() >= layout_.columns && record_.filled_fields() <= layout_.columns;
  }

  void scan_whole_record(LineReader& reader) {
    Scan scan = Scan::whole;
    do {
      scan = scan_record(reader.window(), dialect_, record_);
    } while (scan == Scan::open_quote && reader.extend());
    if (scan == Scan::whole) return;
    if (scan == Scan::open_quote) throw LineError(reader.line(), "a quote is never closed");
    if (scan == Scan::text_after_quote) {
      throw LineError(reader.line(),
                      "text follows a closing quote; a quote is left open, or one inside a quoted "
                      "field is not doubled");
    }
    throw LineError(reader.line(), too_many_columns());
  }

  void append_record() {
    for (const auto& [column, text] : record_.texts) {
      if (column >= layout_.columns || slots_[column].cells == nullptr) continue;
      const Slot& slot = slots_[column];
      record_.numbers[column] = slot.cells->interpret(slot.column, text, dialect_.decimal);
    }
    for (const auto& [cells, columns] : groups(layout_)) {
      if (columns->empty()) continue;
      if (cells == &raw_.features && features_adjoin_) {
        cells->append_row(std::span(record_.numbers).subspan(columns->front(), columns->size()));
        continue;
      }
      row_.resize(std::max(row_.size(), columns->size()));
      std::ranges::transform(*columns, row_.begin(), [&](auto i) { return record_.numbers[i]; });
      cells->append_row(std::span(row_).first(columns->size()));
    }
  }

  const CsvPlan& plan_;
  const Request& request_;
  RawShard& raw_;
  Dialect dialect_;
  Layout layout_;
  std::vector<Slot> slots_;       // by column of the file
  bool features_adjoin_ = false;  // so a row of them needs no gathering
  Record record_;
  std::vector<double> row_;
  std::int64_t empty_rows_ = 0;
};

void announce_plan(const CsvPlan& plan, const RawShard& raw, const Request& request) {
  const Head& head = plan.head;
  const auto note = [&](const std::string& text) { request.notify(plan.path + ": " + text); };
  if (head.title_lines > 0) note("skipped " + counted(head.title_lines, "line") + " of title");
  if (request.schema != nullptr) {
    if (head.names.empty() != plan.reference.names.empty()) note("columns are matched by position");
    return;
  }
  if (index_columns(head) > 0) note("the unnamed first column is an index, not a feature");
  note(fmt::format("{}{}; the label is column {}", head.names.empty() ? "no header" : "a header",
                   head.dialect.decimal == ',' ? "; decimal commas" : "",
                   shown_list(raw.labels.names)));
}

}  // namespace

RawShard read_csv(const comm::Communicator& comm, const Files& files, const Request& request) {
  CsvPlan plan;
  comm.agree([&] { plan = plan_csv(files, request); });
  RawShard raw;
  raw.known.layout = plan.layout;
  CsvParser parser(plan, request, raw);
  raw.features.origins = parse_share(comm, files, parser);
  raw.labels.origins = raw.weights.origins = raw.features.origins;
  announce_plan(plan, raw, request);
  if (const std::int64_t empty = comm.allreduce(parser.empty_rows()); empty > 0) {
    request.notify(files.name + ": skipped " + counted(empty, "row") + " of empty fields");
  }
  return raw;
}

}  // namespace bcdnet::data
