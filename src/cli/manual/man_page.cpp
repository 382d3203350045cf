#include <fmt/format.h>

#include "cli/manual/pages.hpp"
#include "cli/usage/help.hpp"

namespace bcdnet::cli {
namespace {

std::string roff(std::string_view text) {
  return "\\&" + replaced(replaced(replaced(text, '\\', "\\e"), '-', "\\-"), '^', "\\(ha");
}

}  // namespace

std::string man_page() {
  auto page = fmt::format(
      ".TH BCDNET 1 \"\" \"bcdnet {}\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\nbcdnet \\- {}\n"
      ".SH SYNOPSIS\n",
      BCDNET_VERSION, kTagline);
  for (const config::Command& command : config::commands()) {
    page += fmt::format(".B bcdnet {}\n{}\n.br\n", command.name, roff(command.usage));
  }
  page += fmt::format(".SH DESCRIPTION\nEach command runs alone, under mpirun or under srun.\n{}\n",
                      roff(kAutoNote));
  config::Settings defaults;
  for (const config::Command& command : config::commands()) {
    page += fmt::format(".SH bcdnet {}\n{}\n", command.name, roff(command.summary));
    for (const config::OptionGroup& group : config::option_table(defaults, command.id)) {
      page += fmt::format(".SS {}\n", group.title);
      for (const config::Option& option : group.options) {
        page += fmt::format(".TP\n.B {}\n{}\n", roff(synopsis(option)), roff(description(option)));
      }
    }
  }
  return page + fmt::format(".SH EXIT STATUS\n{}\n.SH SEE ALSO\n.BR mpirun (1)\n", kExitNote);
}

}  // namespace bcdnet::cli
