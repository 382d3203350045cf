// What needs Unicode's tables. Text that is not valid UTF-8 is left as it is.
#pragma once

#include <string>
#include <string_view>

namespace bcdnet::data {

/// NFC: accents are joined to their letters.
std::string composed(std::string_view text);
/// NFKC: also, full-width letters, ligatures and the like become the plain ones.
std::string plain_form(std::string_view text);
/// The plain form, without case or a trailing full stop.
std::string folded(std::string_view text);

/// The length of the currency sign that starts `text`, or 0.
std::size_t currency_sign_bytes(std::string_view text);

}  // namespace bcdnet::data
