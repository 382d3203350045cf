#include "job/commands/commands.hpp"
#include "report/html/page.hpp"
#include "support/files.hpp"

namespace bcdnet::job {

void run_report(const Context& context) {
  context.on_root([&] {
    const auto& folders = context.settings.operands;
    write_atomically(context.settings.out, report::html_report({folders.begin(), folders.end()}));
  });
}

}  // namespace bcdnet::job
