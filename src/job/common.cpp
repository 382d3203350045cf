#include "job/common.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "bcdnet/errors.hpp"
#include "job/run_folder.hpp"
#include "report/console.hpp"

namespace bcdnet::job {

void on_root(const comm::Communicator& comm, const std::function<void()>& work) {
  comm.agree([&] {
    if (comm.is_root()) work();
  });
}

void log_note(const std::string& note) { report::log_line(note); }

std::string model_path(const std::string& path) {
  std::error_code unreadable;
  if (!std::filesystem::is_directory(path, unreadable)) return path;
  return (std::filesystem::path(path) / report::kModelFile).string();
}

void refuse_to_replace_inputs(const std::string& output, const config::Settings& settings) {
  for (const std::string& input :
       {model_path(settings.model), settings.source.path, settings.source.labels_path}) {
    std::error_code absent;
    if (!std::filesystem::equivalent(output, input, absent)) continue;
    throw InputError(fmt::format("{} is an input of this command; choose another output", output));
  }
}

}  // namespace bcdnet::job
