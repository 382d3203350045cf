#include "solver/checkpoint/folder.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace bcdnet::solver::checkpoint {
namespace {

bool is_trial_name(const std::string& name) {
  return name.starts_with("trial-") && name.size() == trial_folder("", 0).string().size();
}

void remove_with_folder(const std::filesystem::path& folder) {
  remove_all_but(folder, {});
  AtomicFile::remove_leftovers(folder);
  if (list_folder(folder).empty()) std::filesystem::remove(folder);
}

std::vector<std::filesystem::path> member_folders(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> entries = list_folder(folder);
  std::erase_if(entries, [](const std::filesystem::path& entry) {
    const std::string name = entry.filename().string();
    return !(name.starts_with("member-") || is_trial_name(name)) ||
           entry_at(entry) != Entry::folder;
  });
  return entries;
}

}  // namespace

std::filesystem::path path_for(const std::filesystem::path& folder, Index steps) {
  return folder / fmt::format("checkpoint-{:012}.bin", steps);
}

std::filesystem::path member_folder(const std::filesystem::path& folder, int member) {
  return folder / fmt::format("member-{}", member + 1);
}

std::vector<std::filesystem::path> list(const std::filesystem::path& folder) {
  const auto same_shape = [](char found, char model) {
    return model == '0' ? found >= '0' && found <= '9' : found == model;
  };
  const std::string example = path_for("", 0).string();
  std::vector<std::filesystem::path> files;
  for (const std::filesystem::path& path : list_folder(folder)) {
    if (std::ranges::equal(path.filename().string(), example, same_shape)) files.push_back(path);
  }
  std::ranges::sort(files, std::greater());
  return files;
}

std::vector<std::filesystem::path> list_with_members(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files = list(folder);
  for (const std::filesystem::path& member : member_folders(folder))
    std::ranges::copy(list(member), std::back_inserter(files));
  return files;
}

std::optional<Reader> open_newest(const std::filesystem::path& folder,
                                  const std::function<void(const std::string&)>& warn) {
  const std::vector<std::filesystem::path> files = list(folder);
  for (const std::filesystem::path& file : files) {
    try {
      return Reader(file);
    } catch (const Damaged& error) {
      if (file == files.back()) {
        throw InputError(
            fmt::format("{}, and there is no earlier checkpoint; --overwrite in place of --resume "
                        "starts afresh",
                        error.what()));
      }
      warn(fmt::format("{}; trying the checkpoint before it", error.what()));
    }
  }
  return std::nullopt;
}

void remove_all_but(const std::filesystem::path& folder,
                    const std::vector<std::filesystem::path>& kept) {
  for (const std::filesystem::path& file : list(folder)) {
    if (std::ranges::find(kept, file) == kept.end()) remove_file(file);
  }
}

void remove_all(const std::filesystem::path& folder) {
  remove_all_but(folder, {});
  for (const std::filesystem::path& entry : member_folders(folder)) remove_with_folder(entry);
}

std::filesystem::path trial_folder(const std::filesystem::path& folder, std::int64_t key) {
  return folder / fmt::format("trial-{:016x}", key);
}

bool is_of_trial(const std::filesystem::path& file) {
  return is_trial_name(file.parent_path().filename().string());
}

void remove_trials(const std::filesystem::path& folder) {
  for (const std::filesystem::path& entry : member_folders(folder)) {
    if (is_trial_name(entry.filename().string())) remove_with_folder(entry);
  }
  if (member_folders(folder).empty()) remove_file(path_for(folder, 0));
}

}  // namespace bcdnet::solver::checkpoint
