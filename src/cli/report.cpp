#include "cli/commands.hpp"
#include "job/common.hpp"
#include "report/html/page.hpp"
#include "support/files.hpp"

namespace bcdnet::cli {

ExitStatus run_report(const comm::Communicator& comm, const config::Settings& settings) {
  job::on_root(comm, [&] {
    const auto& folders = settings.operands;
    write_atomically(settings.out, report::html_report({folders.begin(), folders.end()}));
  });
  return ExitStatus::done;
}

}  // namespace bcdnet::cli
