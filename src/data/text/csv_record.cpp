#include "data/text/csv_record.hpp"

#include <algorithm>
#include <array>

#include "data/limits.hpp"
#include "data/numbers.hpp"
#include "data/text/line_reader.hpp"

namespace bcdnet::data {
namespace {

/// No loop here tests for the end of the text, because each stops at the line end before it.
class FieldScanner {
 public:
  FieldScanner(std::string_view lines, Dialect dialect, Record& record)
      : begin_(lines.data()), end_(begin_ + lines.size()), dialect_(dialect), record_(record) {}

  template <bool kReadNumbers>
  Scan scan() {
    record_.numbers.clear();
    record_.texts.clear();
    record_.unescaped.clear();
    record_.lines = 1;
    const char* at = begin_;
    while (true) {
      if (kReadNumbers) at = take_numbers(at);
      at = skip_blanks(at);
      double value = 0;
      const char* stop =
          kReadNumbers ? scan_number<true>(at, end_, dialect_.decimal, value) : nullptr;
      if (stop == nullptr || !ends_field(*stop)) {
        value = 0;
        stop = *at == '"' ? take_quoted(at + 1) : take_bare(at);
        if (stop == nullptr) return Scan::open_quote;
        if (!ends_field(*stop)) return Scan::text_after_quote;
      }
      record_.numbers.push_back(value);
      if (record_.fields() > kMaxWidth) return Scan::too_wide;
      at = dialect_.delimiter == ' ' ? skip_blanks(stop) : stop;
      if (is_line_end(*at)) break;
      at = stop + 1;
    }
    record_.bytes = at - begin_ + first_line_bytes({at, end_});
    return Scan::whole;
  }

 private:
  /// The common case in a tight loop: bare numbers, each with the delimiter right after it.
  const char* take_numbers(const char* at) {
    const auto [delimiter, decimal] = dialect_;
    if (delimiter == ' ') return at;
    std::array<double, 64> batch;  // on the stack, so that the loop's state stays in registers
    std::size_t count = batch.size();
    while (count == batch.size() && record_.fields() <= kMaxWidth) {
      for (count = 0; count < batch.size(); ++count) {
        const char* stop = scan_number<true>(at, end_, decimal, batch[count]);
        if (stop == nullptr || *stop != delimiter) break;
        at = stop + 1;
      }
      record_.numbers.insert(record_.numbers.end(), batch.begin(), batch.begin() + count);
    }
    return at;
  }

  bool ends_field(char c) const {
    return c == dialect_.delimiter || is_line_end(c) || (c == '\t' && dialect_.delimiter == ' ');
  }

  const char* skip_blanks(const char* at) const {
    while (*at == ' ' || (*at == '\t' && dialect_.delimiter != '\t')) ++at;
    return at;
  }

  const char* take_bare(const char* first) {
    const char* at = first;
    while (!ends_field(*at)) ++at;
    record_.texts.push_back({record_.fields(), {first, at}});
    return at;
  }

  const char* take_quoted(const char* first) {
    const char* at = std::find(first, end_, '"');
    while (at != end_ && at[1] == '"') at = std::find(at + 2, end_, '"');
    if (at == end_) return nullptr;
    std::string_view text(first, at);
    record_.lines += count_line_ends(text);
    if (std::any_of(first, at, [](char c) { return c == '"' || c == '\r'; })) text = unescape(text);
    record_.texts.push_back({record_.fields(), text});
    return dialect_.delimiter == ' ' ? at + 1 : skip_blanks(at + 1);
  }

  /// Halves doubled quotes and turns every line end into LF.
  std::string_view unescape(std::string_view text) {
    std::string& plain = record_.unescaped.emplace_front();
    while (!text.empty()) {
      plain += text.front() == '\r' ? '\n' : text.front();
      text.remove_prefix(text.front() == '"' || text.starts_with("\r\n") ? 2 : 1);
    }
    return plain;
  }

  const char* begin_;
  const char* end_;
  Dialect dialect_;
  Record& record_;
};

}  // namespace

std::int64_t Record::filled_fields() const {
  std::int64_t count = fields();
  for (auto field = texts.rbegin(); field != texts.rend(); ++field, --count) {
    if (field->column != count - 1 || !trimmed(field->text).empty()) break;
  }
  return count;
}

std::string too_many_columns() {
  return "it has more than the limit of " + std::to_string(kMaxWidth) + " columns";
}

Scan scan_record(std::string_view lines, Dialect dialect, Record& record) {
  // Between commas, only a quoted number can have a decimal comma.
  if (dialect.decimal == dialect.delimiter) dialect.decimal = '\0';
  return FieldScanner(lines, dialect, record).scan<true>();
}

Scan scan_record_as_text(std::string_view lines, char delimiter, Record& record) {
  return FieldScanner(lines, {delimiter}, record).scan<false>();
}

}  // namespace bcdnet::data
