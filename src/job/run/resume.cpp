#include "job/run/resume.hpp"

#include <fmt/format.h>

#include <cmath>

#include "config/config_file.hpp"
#include "solver/checkpoint/folder.hpp"

namespace bcdnet::job {
namespace {

void refuse_conflicts(config::Settings& asked, config::Settings& saved) {
  const config::OptionTable asked_table = config::option_table(asked, config::kTrain);
  const config::OptionTable saved_table = config::option_table(saved, config::kTrain);
  for (std::size_t g = 0; g < asked_table.size(); ++g) {
    const config::OptionGroup& group = asked_table[g];
    if (!config::applies(group, saved.options)) continue;
    for (std::size_t i = 0; i < group.options.size(); ++i) {
      const config::Option& option = group.options[i];
      if (!config::shapes_result(group, option) || !asked.given.contains(std::string(option.name)))
        continue;
      const std::string value = option.binding.print();
      const std::string before = saved_table[g].options[i].binding.print();
      if (value == "auto" || value == before) continue;
      if (option.name == "budget" && asked.options.budget && saved.options.budget) continue;
      throw InputError(
          fmt::format("--{} is {}, but the checkpoint in {} has {}; leave it out, or start afresh "
                      "with --overwrite in place of --resume",
                      option.name, value, asked.out, before));
    }
  }
}

}  // namespace

ResumePoint find_resume_point(Context& context) {
  const comm::Communicator& comm = context.comm;
  config::Settings& settings = context.settings;
  ResumePoint point;
  std::string text;
  context.on_root([&] {
    point.checkpoint = solver::checkpoint::open_newest(
        settings.out, [&](const std::string& damage) { context.notify()("warning: " + damage); });
    if (point.checkpoint) text = point.checkpoint->read_text("settings");
  });
  comm.broadcast(text);
  point.found = !text.empty();
  if (!point.found) return point;

  config::Settings saved;

  config::assign(config::command_of(config::kTrain),
                 config::parse_config(text, "the checkpoint in " + settings.out), saved);
  refuse_conflicts(settings, saved);
  settings.options.execution.precision = saved.options.execution.precision;
  saved.options.execution = settings.options.execution;
  // A search goes on under a new budget. `all` stays what it first was, on any number of cores.
  if (saved.options.budget && std::isfinite(settings.options.budget.value_or(INFINITY)))
    saved.options.budget = settings.options.budget;
  settings.options = saved.options;
  settings.source.rules = saved.source.rules;
  if (settings.init_from.empty() || saved.init_from.empty()) settings.init_from = saved.init_from;
  return point;
}

}  // namespace bcdnet::job
