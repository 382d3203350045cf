#include "job/context.hpp"

#include "config/config_file.hpp"
#include "support/files.hpp"

namespace bcdnet::job {

Context::Context(comm::Communicator ranks, const Job& asked, config::CommandId id)
    : comm(std::move(ranks)), caller(asked) {
  const config::Command& command = config::command_of(id);
  std::vector<config::Assignment> direct;
  for (const auto& [name, value] : caller.options) direct.push_back({name, value, "", false});
  settings.operands = caller.paths;
  settings.source.table = caller.table;
  comm.agree([&] { config::assign(command, direct, settings); });
  std::vector<config::Assignment> given = direct;
  std::string config_path = settings.config;
  comm.broadcast(config_path);
  if (!config_path.empty()) {
    std::string bytes;
    on_root([&] { bytes = read_file(config_path, config::kMaxConfigBytes + 1); });
    comm.broadcast(bytes);
    const auto from_file = config::parse_config(bytes, config_path);
    config::assign(command, from_file, settings);
    config::assign(command, direct, settings);  // again, so that they win over the file
    given.insert(given.end(), from_file.begin(), from_file.end());
  }
  comm.agree([&] { config::check_complete(command, given, settings); });
  for (const config::Assignment& assignment : given) settings.given.insert(assignment.name);
  settings.source.memory_bytes = settings.options.execution.memory_bytes;
  if (comm.is_root() && caller.status)
    settings.source.status = [&show = caller.status](const data::Note& note) { show(note.text()); };
}

void Context::on_root(const std::function<void()>& work) const {
  comm.agree([&] {
    if (comm.is_root()) work();
  });
}

void Context::print(const std::string& text) const {
  on_root([&] {
    if (caller.output) caller.output(text);
  });
}

data::Notify Context::notify() const {
  return [&job = caller](const data::Note& note) {
    if (job.log) job.log(note.text());
    if (job.warn && note.is_urgent()) job.warn(note.text());
  };
}

}  // namespace bcdnet::job
