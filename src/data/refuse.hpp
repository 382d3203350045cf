#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <utility>

#include "bcdnet/errors.hpp"

namespace bcdnet::data {

/// Throws InputError with the message "place: cause".
template <class... Args>
[[noreturn]] void refuse(const std::string& place, fmt::format_string<Args...> cause,
                         Args&&... args) {
  throw InputError(place + ": " + fmt::format(cause, std::forward<Args>(args)...));
}

}  // namespace bcdnet::data
