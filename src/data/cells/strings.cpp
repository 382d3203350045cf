#include "data/cells/strings.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <cerrno>

#include "bcdnet/errors.hpp"

namespace bcdnet::data {
namespace {

bool is_continuation(char c) { return (static_cast<unsigned char>(c) & 0xC0) == 0x80; }

/// The length of the character that starts `text`, or 0 if it is not valid UTF-8.
std::size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return 1;
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const std::size_t length = 2 + (lead >= 0xE0 ? 1 : 0) + (lead >= 0xF0 ? 1 : 0);
  if (text.size() < length) return 0;
  if (!std::all_of(text.begin() + 1, text.begin() + length, is_continuation)) return 0;
  const auto second = static_cast<unsigned char>(text[1]);
  const bool overlong = (lead == 0xE0 && second < 0xA0) || (lead == 0xF0 && second < 0x90);
  const bool reserved = (lead == 0xED && second >= 0xA0) || (lead == 0xF4 && second >= 0x90);
  return overlong || reserved ? 0 : length;
}

}  // namespace

bool is_ascii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](unsigned char c) { return c < 0x80; });
}

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

bool take_suffix(std::string_view& text, std::string_view suffix) {
  if (!text.ends_with(suffix)) return false;
  text.remove_suffix(suffix.size());
  return true;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

bool convert_to_utf8(const char* encoding, std::string_view& bytes, std::string& out) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw Error(fmt::format("this system's iconv cannot read {}", encoding));
  }
  const std::size_t used = out.size();
  std::size_t room = 3 * bytes.size();
  out.resize(used + room);
  char* to = out.data() + used;
  char* from = const_cast<char*>(bytes.data());  // iconv does not write to it
  std::size_t left = bytes.size();
  const bool whole = left == 0 || iconv(converter, &from, &left, &to, &room) != SIZE_MAX;
  const bool valid = whole || errno == EINVAL;  // EINVAL: the last character is incomplete
  iconv_close(converter);
  out.resize(out.size() - room);
  bytes.remove_prefix(bytes.size() - left);
  return valid;
}

std::string as_utf8(std::string_view text) {
  if (is_ascii(text)) return std::string(text);
  std::string converted;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    std::string_view character = text.substr(0, std::max<std::size_t>(length, 1));
    text.remove_prefix(character.size());
    if (length > 0) {
      converted += character;
    } else if (!convert_to_utf8("WINDOWS-1252", character, converted)) {
      // Five bytes have no character; as in Windows, each becomes the control code of its number.
      converted += {'\xC2', character.front()};
    }
  }
  return converted;
}

std::string as_word(std::string_view text) {
  std::string word = as_utf8(text);
  for (auto at = word.find(kNoBreakSpace); at != std::string::npos;
       at = word.find(kNoBreakSpace, at)) {
    word.replace(at, kNoBreakSpace.size(), " ");
  }
  return std::string(trimmed(word));
}

std::string shown(std::string_view text) {
  // A name with its coordinates must stay whole, since the options take it.
  const std::size_t longest = text.ends_with(']') ? 240 : 60;
  std::size_t length = std::min(text.size(), longest);
  while (length < text.size() && length < longest + 3 && is_continuation(text[length])) ++length;
  std::string start = as_utf8(text.substr(0, length));
  std::replace_if(
      start.begin(), start.end(), [](unsigned char c) { return c < ' ' || c == 0x7F; }, '?');
  return "'" + start + (length < text.size() ? "...'" : "'");
}

std::string shown_list(const std::vector<std::string>& texts) {
  constexpr std::size_t kMost = 12;
  std::string list;
  for (std::size_t i = 0; i < std::min(texts.size(), kMost); ++i) {
    list += (i == 0 ? "" : ", ") + shown(texts[i]);
  }
  return texts.size() > kMost ? fmt::format("{} and {} more", list, texts.size() - kMost) : list;
}

std::string as_argument(const std::vector<std::string>& items) {
  const std::string list = joined(items, ",", [](const std::string& item) {
    return replaced(replaced(item, '\\', "\\\\"), ',', "\\,");
  });
  return list.empty() ? "," : shell_word(list);
}

std::string shell_word(std::string_view text) {
  std::string word = replaced(text, '\'', "'\\''");
  std::ranges::replace_if(
      word, [](unsigned char c) { return c < ' '; }, '?');
  const auto harmless = [](char c) { return is_letter(c) || is_digit(c) || c == '_' || c == ','; };
  return std::ranges::all_of(word, harmless) ? word : "'" + word + "'";
}

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace bcdnet::data
