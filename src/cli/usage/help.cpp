#include "cli/usage/help.hpp"

#include <fmt/format.h>

namespace bcdnet::cli {

std::string wrapped(std::string_view text, std::size_t indent) {
  constexpr std::size_t kColumns = 80;
  std::string lines;
  std::string line;
  for (const auto word : split(text, ' ')) {
    if (!line.empty() && line.size() + 1 + word.size() > kColumns) {
      lines += line + '\n';
      line.clear();
    }
    line.append(line.empty() ? indent : 1, ' ').append(word);
  }
  return lines + line + '\n';
}

std::string synopsis(const config::Option& option) {
  const std::string& syntax = option.binding.syntax;
  return fmt::format("--{}{}{}", option.name, syntax.empty() ? "" : " ", syntax);
}

std::string description(const config::Option& option) {
  const auto value = option.binding.print();
  if (value.empty() || value == "auto") return std::string(option.help);
  return fmt::format("{} Default: {}.", option.help, value);
}

std::string program_help() {
  auto text = wrapped(fmt::format("bcdnet {}.", kTagline), 0);
  text += "\nUsage: [mpirun -np N] bcdnet COMMAND [options]\n\n";
  for (const config::Command& command : config::commands()) {
    text += fmt::format("  {:<10}{}\n", command.name, command.summary);
  }
  return text + "\n'bcdnet COMMAND --help' lists its options; 'bcdnet --version' the version.\n" +
         wrapped(fmt::format("Exit status: {}", kExitNote), 0);
}

std::string command_help(const config::Command& command) {
  auto text =
      fmt::format("Usage: bcdnet {} {}\n\n{}\n", command.name, command.usage, command.summary);
  if (command.id == config::kTrain) text += wrapped(kAutoNote, 0);
  config::Settings defaults;
  for (const config::OptionGroup& group : config::option_table(defaults, command.id)) {
    text += fmt::format("\n{}:\n", group.title);
    for (const config::Option& option : group.options) {
      text += fmt::format("  {}\n{}", synopsis(option), wrapped(description(option), 6));
    }
  }
  return text;
}

}  // namespace bcdnet::cli
