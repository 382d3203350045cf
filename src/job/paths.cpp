#include "job/paths.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bcdnet/errors.hpp"
#include "data/files/file_names.hpp"
#include "report/run_files.hpp"
#include "support/files.hpp"

namespace bcdnet::job {
namespace {

bool is_part_of(const std::string& output, const std::string& data) try {
  if (data.empty() || entry_at(output) != Entry::file || entry_at(data) == Entry::file)
    return false;
  return std::ranges::any_of(data::list_files(data),
                             [&](const std::string& part) { return is_same_file(output, part); });
} catch (const InputError&) {
  return false;  // reading the data says why it cannot be listed
}

}  // namespace

std::string model_path(const std::string& path) {
  if (entry_at(path) != Entry::folder) return path;
  return (std::filesystem::path(path) / report::kModelFile).string();
}

void refuse_to_replace_inputs(const std::string& output, const config::Settings& settings) {
  for (const std::string& input :
       {model_path(settings.model), settings.source.path, settings.source.labels_path}) {
    if (!is_same_file(output, input) && !is_part_of(output, input)) continue;
    throw InputError(fmt::format("{} is an input of this command; choose another output", output));
  }
}

}  // namespace bcdnet::job
