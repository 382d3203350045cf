#pragma once

#include <string>
#include <string_view>

#include "config/table.hpp"

namespace bcdnet::cli {

inline constexpr std::string_view kTagline =
    "trains fully connected networks across MPI ranks by block coordinate descent";
inline constexpr std::string_view kAutoNote =
    "A training setting left at auto is chosen from the data and the network, and the run's "
    "config.ini records the choice.";
inline constexpr std::string_view kExitNote =
    "0 done; 2 bad usage or input; 1 any other failure; 75 stopped early with a checkpoint.";

/// In lines of at most 80 columns.
std::string wrapped(std::string_view text, std::size_t indent);

std::string program_help();
std::string command_help(const config::Command& command);

/// "--name SYNTAX".
std::string synopsis(const config::Option& option);
/// The help text, and the default if the option has one.
std::string description(const config::Option& option);

}  // namespace bcdnet::cli
