#include "data/cells/unicode.hpp"

#include <utf8proc.h>

#include <cstdlib>
#include <memory>

#include "data/cells/strings.hpp"

namespace bcdnet::data {
namespace {

const utf8proc_uint8_t* code_units(std::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

std::string normalised(std::string_view text, int options) {
  if (is_ascii(text)) return std::string(text);
  utf8proc_uint8_t* result = nullptr;
  const auto length =
      utf8proc_map(code_units(text), std::ssize(text), &result,
                   static_cast<utf8proc_option_t>(options | UTF8PROC_STABLE | UTF8PROC_COMPOSE));
  const std::unique_ptr<void, void (*)(void*)> owner(result, std::free);
  return length < 0 ? std::string(text) : std::string(result, result + length);
}

}  // namespace

std::string composed(std::string_view text) { return normalised(text, 0); }

std::string plain_form(std::string_view text) { return normalised(text, UTF8PROC_COMPAT); }

std::string folded(std::string_view text) {
  std::string key = lower_case(normalised(text, UTF8PROC_COMPAT | UTF8PROC_CASEFOLD));
  if (key.size() > 1 && key.back() == '.') key.pop_back();
  return key;
}

std::size_t currency_sign_bytes(std::string_view text) {
  utf8proc_int32_t character = 0;
  const auto length = utf8proc_iterate(code_units(text), std::ssize(text), &character);
  return length > 0 && utf8proc_category(character) == UTF8PROC_CATEGORY_SC ? length : 0;
}

}  // namespace bcdnet::data
