#include "solver/checkpoint/folder.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace bcdnet::solver::checkpoint {
namespace {

std::vector<std::filesystem::path> member_folders(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> entries = list_folder(folder);
  std::erase_if(entries, [](const std::filesystem::path& entry) {
    return !entry.filename().string().starts_with("member-") || entry_at(entry) != Entry::folder;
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
  for (const std::filesystem::path& entry : member_folders(folder)) {
    remove_all_but(entry, {});
    AtomicFile::remove_leftovers(entry);
    if (list_folder(entry).empty()) std::filesystem::remove(entry);
  }
}

}  // namespace bcdnet::solver::checkpoint
