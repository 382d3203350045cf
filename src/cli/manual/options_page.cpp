#include <fmt/format.h>

#include "cli/manual/pages.hpp"
#include "cli/usage/help.hpp"

namespace bcdnet::cli {
namespace {

constexpr std::string_view kConfigSection = R"(
## Config files

`bcdnet train --config FILE` reads the options of `train`, without their dashes. The command line
wins. A run's own `config.ini` reruns it.

```ini
# A comment starts with # or ; at the start of a line or after a space.
data = /usr/share/datasets/fashion-mnist
hidden = 512,256
epochs = 10    # at most
out = "runs/wide #2"
```

- The file may be UTF-8, UTF-16 or Windows-1252, with any line ends. The only section is `[train]`,
  which is optional.
- A relative path starts at the working directory, as on the command line. `~/` is the home folder.
- Quote a path or name that holds ` #` or is followed by a comment. Within quotes, double a quote.
- In a list of names, write `\,` for a comma and `\\` for a backslash.
- A flag is `yes` or `no`.
)";

std::string markdown_cell(std::string_view text) { return replaced(text, '|', "\\|"); }

std::string commands_taking(const config::Option& option) {
  std::vector<std::string_view> names;
  for (const config::Command& command : config::commands()) {
    if ((option.commands & command.id) != 0) names.push_back(command.name);
  }
  return joined(names, ", ", std::identity());
}

}  // namespace

std::string options_page() {
  std::string page =
      "<!-- From src/config/table.cpp: cmake --build build --target update_options_page -->\n"
      "# Commands and options\n\n| command | what it does |\n| --- | --- |\n";
  for (const config::Command& command : config::commands()) {
    page += fmt::format("| `bcdnet {} {}` | {} |\n", command.name, markdown_cell(command.usage),
                        command.summary);
  }
  page += fmt::format(
      "\nEach runs alone, under `mpirun` or under `srun`. Results go to standard output and "
      "messages to\nstandard error. Exit status: {}\n\nAn unknown, abbreviated or repeated option "
      "is an error, and so is an option of another method.\nN is a whole number and X any "
      "number. An option that takes `auto` has it as its default, unless its row says "
      "otherwise. [methods.md](methods.md) explains the words of the methods' options.\n{}\n",
      kExitNote, kAutoNote);
  config::Settings defaults;
  for (const config::OptionGroup& group : config::option_table(defaults, ~0U)) {
    page += fmt::format("\n## {}\n\n| option | commands | meaning |\n| --- | --- | --- |\n",
                        group.title);
    for (const config::Option& option : group.options) {
      page += fmt::format("| `{}` | {} | {} |\n", markdown_cell(synopsis(option)),
                          commands_taking(option), markdown_cell(description(option)));
    }
  }
  return page.append(kConfigSection);
}

}  // namespace bcdnet::cli
