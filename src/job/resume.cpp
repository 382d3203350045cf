#include "job/resume.hpp"

#include <fmt/core.h>

#include "config/config_file.hpp"
#include "job/common.hpp"
#include "solver/checkpoint/folder.hpp"

namespace bcdnet::job {
namespace {

void refuse_conflicts(config::Settings& asked, config::Settings& saved) {
  const config::OptionTable asked_table = config::option_table(asked, config::kTrain);
  const config::OptionTable saved_table = config::option_table(saved, config::kTrain);
  for (std::size_t g = 0; g < asked_table.size(); ++g) {
    const config::OptionGroup& group = asked_table[g];
    if (group.method.value_or(saved.options.method) != saved.options.method) continue;
    for (std::size_t i = 0; i < group.options.size(); ++i) {
      const config::Option& option = group.options[i];
      if (!(group.shapes_result || option.name == "precision") ||
          !asked.given.contains(std::string(option.name)))
        continue;
      const std::string value = option.binding.print();
      const std::string before = saved_table[g].options[i].binding.print();
      if (value == "auto" || value == before) continue;
      throw InputError(
          fmt::format("--{} is {}, but the checkpoint in {} has {}; leave it out, or start afresh "
                      "with --overwrite in place of --resume",
                      option.name, value, asked.out, before));
    }
  }
}

}  // namespace

ResumePoint find_resume_point(const comm::Communicator& comm, config::Settings& settings) {
  ResumePoint point;
  std::string text;
  on_root(comm, [&] {
    point.checkpoint = solver::checkpoint::open_newest(
        settings.out, [](const std::string& damage) { log_note("warning: " + damage); });
    if (point.checkpoint) text = point.checkpoint->read_text("settings");
  });
  comm.broadcast(text);
  point.found = !text.empty();
  if (!point.found) return point;

  config::Settings saved;
  const config::Command& train =
      *std::ranges::find(config::commands(), config::kTrain, &config::Command::id);
  config::assign(train, config::parse_config(text, "the checkpoint in " + settings.out), saved);
  refuse_conflicts(settings, saved);
  settings.options.execution.precision = saved.options.execution.precision;
  saved.options.execution = settings.options.execution;
  settings.options = saved.options;
  settings.source.rules = saved.source.rules;
  if (settings.init_from.empty() || saved.init_from.empty()) settings.init_from = saved.init_from;
  return point;
}

}  // namespace bcdnet::job
