#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "model/files.hpp"
#include "report/html/page.hpp"

namespace bcdnet::cli {

ExitStatus run_report(const comm::Communicator& comm, const Settings& settings) {
  on_root(comm, [&] {
    const auto& folders = settings.operands;
    model::write_atomically(settings.out, report::html_report({folders.begin(), folders.end()}));
  });
  return ExitStatus::done;
}

}  // namespace bcdnet::cli
