#include "job/paths.hpp"

#include <fmt/format.h>

#include "bcdnet/errors.hpp"
#include "report/run_files.hpp"
#include "support/files.hpp"

namespace bcdnet::job {

std::string model_path(const std::string& path) {
  if (entry_at(path) != Entry::folder) return path;
  return (std::filesystem::path(path) / report::kModelFile).string();
}

void refuse_to_replace_inputs(const std::string& output, const config::Settings& settings) {
  for (const std::string& input :
       {model_path(settings.model), settings.source.path, settings.source.labels_path}) {
    if (!is_same_file(output, input)) continue;
    throw InputError(fmt::format("{} is an input of this command; choose another output", output));
  }
}

}  // namespace bcdnet::job
