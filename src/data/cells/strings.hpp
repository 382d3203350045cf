// Text as it stands in cells, names and messages.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "support/text.hpp"

namespace bcdnet::data {

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

bool is_ascii(std::string_view text);
bool is_among(std::string_view word, std::initializer_list<std::string_view> words);
/// Removes `prefix`, if `text` starts with it.
bool take_prefix(std::string_view& text, std::string_view prefix);
bool take_suffix(std::string_view& text, std::string_view suffix);

std::string lower_case(std::string_view text);

/// Reads each byte that is not valid UTF-8 as Windows-1252.
std::string as_utf8(std::string_view text);
/// The form in which names, labels and levels are compared: UTF-8, trimmed, with plain spaces.
std::string as_word(std::string_view text);
/// Converts whole characters from iconv's `encoding` and removes them from `bytes`. Returns false
/// at an invalid one.
bool convert_to_utf8(const char* encoding, std::string_view& bytes, std::string& out);

/// In quotes, shortened and without control characters, for a message.
std::string shown(std::string_view text);
/// The first few, each as `shown`.
std::string shown_list(const std::vector<std::string>& texts);
/// A list as an option takes it, quoted for a shell.
std::string as_argument(const std::vector<std::string>& items);
/// One word for a shell.
std::string shell_word(std::string_view text);
/// "1 row", "2 rows".
std::string counted(std::int64_t count, std::string_view noun);

}  // namespace bcdnet::data
