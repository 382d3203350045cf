#pragma once

#include <string>
#include <vector>

#include "config/assignment.hpp"

namespace bcdnet::cli {

struct CommandLine {
  std::vector<std::pair<std::string, std::string>> options;
  std::vector<std::string> operands;
  bool help = false;
};

/// Splits the arguments that follow the command's name. Unknown options are left for the job.
CommandLine split_command_line(const config::Command& command,
                               const std::vector<std::string>& arguments);

}  // namespace bcdnet::cli
