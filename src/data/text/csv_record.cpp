#include "data/text/csv_record.hpp"

#include <algorithm>
#include <array>

#include "data/cells/fortran.hpp"
#include "data/cells/numbers.hpp"
#include "data/limits.hpp"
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
    record_.owned.clear();
    record_.single_quotes = false;
    record_.lines = 1;
    const char* at = begin_;
    while (true) {
      if (kReadNumbers) at = take_numbers(at);
      at = skip_blanks(at);
      if (dialect_.parts_numbers) at = take_joined_numbers(at);
      double value = 0;
      const char* stop =
          kReadNumbers ? scan_number<true>(at, end_, dialect_.decimal, value) : nullptr;
      if (stop == nullptr || !ends_field(*stop)) {
        value = 0;
        stop = *at == '"' ? take_quoted(at + 1) : take_unquoted(at);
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
    const char delimiter = dialect_.delimiter;
    const char decimal = dialect_.decimal;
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

  /// All but the last of them.
  const char* take_joined_numbers(const char* at) {
    while (const std::size_t length = first_of_joined_numbers({at, end_})) {
      record_.texts.push_back({record_.fields(), {at, length}});
      record_.numbers.push_back(0);
      at += length;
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

  const char* take_unquoted(const char* first) {
    if (*first == '\'' && dialect_.quoting != Quoting::doubled) {
      const char* line_end = std::find_if(first, end_, is_line_end);
      const char* close = closing_quote(first + 1, line_end, '\'');
      if (close != nullptr && ends_field(*after_quote(close))) {
        record_.single_quotes = true;
        return take_between(first + 1, close);
      }
    }
    const char* at = first;
    while (!ends_field(*at)) ++at;
    record_.texts.push_back({record_.fields(), {first, at}});
    return at;
  }

  const char* take_quoted(const char* first) {
    const char* close = closing_quote(first, end_, '"');
    return close == nullptr ? nullptr : take_between(first, close);
  }

  /// Null if there is none before `limit`, which is at or after a line end.
  const char* closing_quote(const char* at, const char* limit, char quote) const {
    const char escape = dialect_.quoting == Quoting::backslash ? '\\' : quote;
    while (at < limit) {
      at = std::find_if(at, limit, [=](char c) { return c == quote || c == escape; });
      if (at == limit) break;
      if (*at == quote && at[1] != quote) return at;
      at += 2;
    }
    return nullptr;
  }

  const char* after_quote(const char* close) const {
    return dialect_.delimiter == ' ' ? close + 1 : skip_blanks(close + 1);
  }

  const char* take_between(const char* first, const char* close) {
    std::string_view text(first, close);
    record_.lines += count_line_ends(text);
    if (std::any_of(first, close, [=](char c) { return c == *close || c == '\r' || c == '\\'; })) {
      text = record_.owned.emplace_front(unescaped(text, *close, dialect_.quoting));
    }
    record_.texts.push_back({record_.fields(), text});
    return after_quote(close);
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

std::string unescaped(std::string_view text, char quote, Quoting quoting) {
  std::string plain;
  while (!text.empty()) {
    const bool escape = quoting == Quoting::backslash && text.size() > 1 && text[0] == '\\' &&
                        !is_letter(text[1]) && !is_line_end(text[1]);
    const bool pair = (text.size() > 1 && text[0] == quote) || text.starts_with("\r\n");
    if (escape || pair) text.remove_prefix(1);
    plain += text.front() == '\r' ? '\n' : text.front();
    text.remove_prefix(1);
  }
  return plain;
}

std::string too_many_columns() {
  return "it has more than the limit of " + std::to_string(kMaxWidth) + " columns";
}

Scan scan_record(std::string_view lines, Dialect dialect, Record& record) {
  // Between commas, only a quoted number can have a decimal comma.
  if (dialect.decimal == dialect.delimiter) dialect.decimal = '\0';
  return FieldScanner(lines, dialect, record).scan<true>();
}

Scan scan_record_as_text(std::string_view lines, Dialect dialect, Record& record) {
  return FieldScanner(lines, dialect, record).scan<false>();
}

}  // namespace bcdnet::data
