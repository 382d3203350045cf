#include "cli/usage/command_line.hpp"

#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>

namespace bcdnet::cli {
namespace {

namespace po = boost::program_options;

std::vector<po::option> tokenise(const config::Command& command,
                                 const std::vector<std::string>& arguments) {
  config::Settings unused;
  po::options_description known;
  known.add_options()("help,h", "");
  for (const config::OptionGroup& group : config::option_table(unused, command.id)) {
    for (const config::Option& option : group.options) {
      const bool is_flag = option.binding.kind == config::Binding::Kind::flag;
      known.add_options()(std::string(option.name).c_str(), new po::untyped_value(is_flag));
    }
  }
  constexpr int kStyle =
      po::command_line_style::unix_style ^ po::command_line_style::allow_guessing;
  try {
    return po::command_line_parser(arguments)
        .options(known)
        .style(kStyle)
        .allow_unregistered()
        .run()
        .options;
  } catch (const po::error& error) {
    throw InputError(error.what());
  }
}

}  // namespace

CommandLine split_command_line(const config::Command& command,
                               const std::vector<std::string>& arguments) {
  CommandLine line;
  for (const po::option& token : tokenise(command, arguments)) {
    if (token.position_key >= 0) {
      line.operands.push_back(token.value.front());
    } else if (token.string_key == "help") {
      line.help = true;
    } else if (token.string_key.starts_with('-')) {
      throw InputError("unknown option " + token.original_tokens.front() +
                       "; options start with two dashes");
    } else {
      std::string value = token.value.empty() ? "true" : token.value.front();
      if (token.string_key == "missing" && value.empty()) value = ",";  // the list of no words
      // Boost takes the next option as the value when the value was forgotten.
      if (token.original_tokens.size() > 1 && value.starts_with("--")) value.clear();
      line.options.emplace_back(token.string_key, value);
    }
  }
  return line;
}

}  // namespace bcdnet::cli
