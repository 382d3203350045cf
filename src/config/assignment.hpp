#pragma once

#include <string>
#include <vector>

#include "config/table.hpp"

namespace bcdnet::config {

/// One option as the user gave it.
struct Assignment {
  std::string name;
  std::string value;
  std::string place;            // "FILE:LINE"; empty on the command line
  bool before_comment = false;  // the value is unquoted and a comment follows it
};

/// Sets each option, in order. Throws InputError, naming the place, for an option that is unknown,
/// repeated or malformed.
void assign(const Command& command, const std::vector<Assignment>& assignments, Settings& settings);

/// Throws InputError if a required option is missing, or if one of those given belongs to the other
/// method.
void check_complete(const Command& command, const std::vector<Assignment>& given,
                    Settings& settings);

}  // namespace bcdnet::config
