#pragma once

#include <string>

#include "data/load.hpp"

namespace bcdnet::data {

/// Tells the format from the first bytes. Refuses, by name, common formats that are not read.
Format detect_format(const std::string& path);

const char* format_title(Format format);

}  // namespace bcdnet::data
