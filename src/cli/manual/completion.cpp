#include <fmt/core.h>

#include <cctype>

#include "cli/manual/pages.hpp"
#include "cli/options/table.hpp"

namespace bcdnet::cli {
namespace {

/// The literal words of a syntax such as "auto|all|N" or "relu|hard-tanh,...".
std::string literal_words(std::string_view syntax) {
  auto words = split(syntax.substr(0, syntax.find(',')), '|');
  std::erase_if(words, [](std::string_view word) { return std::islower(word.front()) == 0; });
  return joined(words, " ", std::identity());
}

std::string completion_cases(const Command& command) {
  Settings unused;
  std::string cases;
  std::string flags = "--help";
  for (const OptionGroup& group : option_table(unused, command.id)) {
    for (const Option& option : group.options) {
      flags += fmt::format(" --{}", option.name);
      const Binding& binding = option.binding;
      if (binding.kind == Binding::Kind::flag) continue;
      cases += fmt::format("    '{} --{} '*) {} ;;\n", command.name, option.name,
                           binding.kind == Binding::Kind::path
                               ? "return"
                               : fmt::format("words='{}'", literal_words(binding.syntax)));
    }
  }
  const char* current = command.operands == Command::Operands::none ? "" : "' -'*";
  return cases + fmt::format("    '{} '*{}) words='{}' ;;\n", command.name, current, flags);
}

}  // namespace

std::string bash_completion() {
  const auto names = joined(commands(), " ", [](const Command& command) { return command.name; });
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
                     names, joined(commands(), "", completion_cases));
}

}  // namespace bcdnet::cli
