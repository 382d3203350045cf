// INI files of options. Boost's reader is not used: it cuts a path at its first #.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "config/assignment.hpp"

namespace bcdnet::config {

inline constexpr std::size_t kMaxConfigBytes = 1 << 20;

/// Takes UTF-8 or UTF-16 with any line ends. Throws InputError that names the file and the line.
std::vector<Assignment> parse_config(std::string_view bytes, const std::string& file_name);

/// A config file that reruns a training job from any working directory.
std::string config_text(Settings settings);

}  // namespace bcdnet::config
