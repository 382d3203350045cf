#include "data/text/line_reader.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "data/cells/strings.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

constexpr std::int64_t kReadBytes = kMaxLineBytes / 512;
constexpr std::int64_t kSampleLines = 20;

struct Encoding {
  const char* name = nullptr;
  std::int64_t unit = 1;
  std::int64_t mark_bytes = 0;
};

Encoding detect_encoding(std::string_view start) {
  constexpr std::array<std::pair<std::string_view, Encoding>, 5> kMarks{{
      {{"\xFF\xFE\0\0", 4}, {"UTF-32LE", 4, 4}},
      {{"\0\0\xFE\xFF", 4}, {"UTF-32BE", 4, 4}},
      {"\xFF\xFE", {"UTF-16LE", 2, 2}},
      {"\xFE\xFF", {"UTF-16BE", 2, 2}},
      {"\xEF\xBB\xBF", {nullptr, 1, 3}},
  }};
  for (const auto& [mark, encoding] : kMarks) {
    if (start.starts_with(mark)) return encoding;
  }
  // Without a mark, UTF-16 shows in the zero half of each ASCII character.
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < start.size(); ++i) zeros.at(i % 2) += start[i] == 0 ? 1 : 0;
  if (zeros[1] > start.size() / 4 && zeros[0] <= zeros[1] / 16) return {"UTF-16LE", 2, 0};
  if (zeros[0] > start.size() / 4 && zeros[1] <= zeros[0] / 16) return {"UTF-16BE", 2, 0};
  return {};
}

/// How long the UTF-8 `text` was in code units of 2 or 4 bytes.
std::int64_t wide_bytes(std::string_view text, std::int64_t unit) {
  std::int64_t bytes = 0;
  for (const unsigned char c : text) {
    if ((c & 0xC0) != 0x80) bytes += c >= 0xF0 ? 4 : unit;
  }
  return bytes;
}

std::string too_long() {
  return fmt::format("the row is longer than the limit of {} bytes; is a quote left open?",
                     kMaxLineBytes);
}

}  // namespace

void refuse_line(const std::string& path, std::int64_t line, const LineError& error) {
  refuse(fmt::format("{}, line {}", path, line), "{}", error.what());
}

std::size_t first_line_bytes(std::string_view lines) {
  const std::size_t text = std::find_if(lines.begin(), lines.end(), is_line_end) - lines.begin();
  return std::min(text + (lines.substr(text).starts_with("\r\n") ? 2 : 1), lines.size());
}

std::int64_t count_line_ends(std::string_view text) {
  std::int64_t count = 0;
  char previous = '\0';
  for (const char c : text) {
    count += c == '\r' || (c == '\n' && previous != '\r') ? 1 : 0;
    previous = c;
  }
  return count;
}

bool is_wide_text(std::string_view start) { return detect_encoding(start).unit > 1; }

LineReader::LineReader(const std::string& path) : input_(open_input(path)) {
  const Encoding encoding = detect_encoding(input_->read_text(0, 4096));
  encoding_ = encoding.name;
  unit_ = encoding.unit;
  offset_ = read_offset_ = encoding.mark_bytes;
}

void LineReader::fail_at(std::size_t position, const std::string& cause) const {
  throw LineError(line_ + count_line_ends(std::string_view(buffer_).substr(0, position)), cause);
}

void LineReader::read_more() {
  // Doubling keeps the cost of a long row linear, though it is parsed again at each try.
  const std::size_t old_size = buffer_.size();
  const std::size_t wanted = std::max<std::size_t>(kReadBytes, old_size);
  std::string& bytes = encoding_ == nullptr ? buffer_ : undecoded_;
  const std::size_t kept = bytes.size();
  bytes.resize(kept + wanted);
  const std::int64_t count = input_->read(read_offset_, std::span(bytes).subspan(kept));
  bytes.resize(kept + count);
  read_offset_ += count;
  at_end_ = static_cast<std::size_t>(count) < wanted;

  if (encoding_ != nullptr) {
    std::string_view rest = undecoded_;
    if (!convert_to_utf8(encoding_, rest, buffer_) || (at_end_ && !rest.empty())) {
      fail_at(buffer_.size(), fmt::format("the text is truncated or not valid {}", encoding_));
    }
    undecoded_.erase(0, undecoded_.size() - rest.size());
  }
  if (const std::size_t zero = buffer_.find('\0', old_size); zero != std::string::npos) {
    fail_at(zero, "it holds a zero byte, so the file is damaged or not text");
  }
  if (!at_end_) return;
  if (buffer_.ends_with('\x1A')) buffer_.back() = '\n';  // how DOS programs end a file
  if (!buffer_.empty() && !is_line_end(buffer_.back())) buffer_ += '\n';
}

bool LineReader::extend() {
  buffer_.erase(0, begin_);
  whole_end_ -= std::exchange(begin_, 0);
  const std::size_t before = whole_end_;
  while (whole_end_ == before && !at_end_) {
    if (std::ssize(buffer_) > kMaxLineBytes) fail_at(0, too_long());
    read_more();
    std::string_view known = buffer_;
    if (!at_end_ && known.ends_with('\r')) known.remove_suffix(1);  // an LF may follow
    whole_end_ = known.rend() - std::find_if(known.rbegin(), known.rend(), is_line_end);
  }
  return whole_end_ > before;
}

std::string_view LineReader::sample() {
  while (count_line_ends(window()) < kSampleLines && std::ssize(buffer_) < kMaxLineBytes / 4) {
    if (!extend()) break;
  }
  return window();
}

void LineReader::consume(std::size_t bytes, std::int64_t lines) {
  if (bytes > kMaxLineBytes) throw LineError(line_, too_long());
  const std::string_view text = std::string_view(buffer_).substr(begin_, bytes);
  offset_ += unit_ == 1 ? std::ssize(text) : wide_bytes(text, unit_);
  begin_ += bytes;
  line_ += lines;
}

void LineReader::seek(std::int64_t offset) {
  buffer_.clear();
  undecoded_.clear();
  begin_ = whole_end_ = 0;
  offset_ = read_offset_ = offset;
  line_ = 0;
  at_end_ = false;
}

void LineReader::seek_line_after(std::int64_t offset) {
  std::int64_t previous = (offset - 1) / unit_ * unit_;
  if (unit_ == 2) {
    const std::string bytes = input_->read_text(previous, 2) + "  ";
    const auto high = static_cast<unsigned char>(bytes[encoding_[6] == 'L' ? 1 : 0]);
    if ((high & 0xFC) == 0xDC) previous += 2;  // the second half of a surrogate pair
  }
  seek(previous);
  skip_line();
  line_ = 0;
}

}  // namespace bcdnet::data
