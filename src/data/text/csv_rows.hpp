// Finds the next row of a CSV or ARFF file, in whichever quoting makes it fit the table.
#pragma once

#include <string>

#include "data/text/arff.hpp"

namespace bcdnet::data {

class RowScanner {
 public:
  /// Rows must have `columns` fields, and beyond those only empty ones.
  void start(Head head, std::int64_t columns);

  Record& record() { return record_; }
  bool record_fits() const {
    return record_.fields() >= columns_ && record_.filled_fields() <= columns_;
  }
  /// Then no record takes several lines.
  bool has_preamble() const { return head_.preamble.kind != Preamble::Kind::none; }
  char decimal() const { return head_.dialect.decimal; }

  /// That of the last record, if it gave one.
  std::optional<double> weight() const { return arff_row_.weight; }
  /// Whether the last record spells the header again.
  bool repeats_header();

  bool is_at_comment(LineReader& reader);
  /// Whether a blank or fitting record is next. Reads no further than the window.
  bool seems_at_record(LineReader& reader);
  /// Scans the next record, which is then blank or fits, and does not consume it.
  void scan(LineReader& reader);
  /// The same record with every field as text.
  const Record& as_text();

 private:
  bool try_scan(std::string_view lines, Quoting quoting);
  /// Reads on while a quote is open.
  bool try_scan_on(LineReader& reader, Quoting quoting);
  bool try_quotings(LineReader& reader);
  [[noreturn]] void refuse_record(LineReader& reader);

  Head head_;
  std::int64_t columns_ = 0;
  Record record_;
  Record texts_;
  Scan outcome_ = Scan::whole;
  std::string_view scanned_;  // the text and dialect of the last scan
  Dialect dialect_;
  ArffRow arff_row_;
};

}  // namespace bcdnet::data
