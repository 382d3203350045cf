#include <fmt/format.h>

#include "cli/manual/pages.hpp"
#include "config/table.hpp"

namespace bcdnet::cli {
namespace {

/// The literal words of a syntax such as "auto|all|N" or "relu|hard-tanh,...".
std::string literal_words(std::string_view syntax) {
  auto words = split(syntax.substr(0, syntax.find(',')), '|');
  std::erase_if(words,
                [](std::string_view word) { return word.front() < 'a' || word.front() > 'z'; });
  return joined(words, " ", std::identity());
}

std::string completion_cases(const config::Command& command) {
  config::Settings unused;
  std::string cases;
  std::string flags = "--help";
  for (const config::OptionGroup& group : config::option_table(unused, command.id)) {
    for (const config::Option& option : group.options) {
      flags += fmt::format(" --{}", option.name);
      const config::Binding& binding = option.binding;
      if (binding.kind == config::Binding::Kind::flag) continue;
      cases += fmt::format("    '{} --{} '*) {} ;;\n", command.name, option.name,
                           binding.kind == config::Binding::Kind::path
                               ? "return"
                               : fmt::format("words='{}'", literal_words(binding.syntax)));
    }
  }
  const char* current = command.operands == config::Command::Operands::none ? "" : "' -'*";
  return cases + fmt::format("    '{} '*{}) words='{}' ;;\n", command.name, current, flags);
}

}  // namespace

std::string bash_completion() {
  const auto names =
      joined(config::commands(), " ", [](const config::Command& command) { return command.name; });
  return fmt::format(R"sh(# shellcheck shell=bash
# Bash completion for bcdnet. Where it offers nothing, bash completes file names.
_bcdnet() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} command='' words
  ((COMP_CWORD > 1)) && command=${{COMP_WORDS[1]}}
  case "$command ${{COMP_WORDS[COMP_CWORD - 1]}} $current" in
    ' '*) words='{} --help --version' ;;
{}    *) return ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -o default -F _bcdnet bcdnet
)sh",
                     names, joined(config::commands(), "", completion_cases));
}

}  // namespace bcdnet::cli
