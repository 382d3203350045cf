#pragma once

#include <memory>
#include <string_view>

#include "data/files/input.hpp"

namespace bcdnet::data {

constexpr std::string_view kGzipMagic = "\x1F\x8B\x08";

/// The members of a gzip file, one after another. Padding may stand between and after them.
std::unique_ptr<Input> open_gzip(std::unique_ptr<Input> packed);

}  // namespace bcdnet::data
