#include "job/run/earlier_run.hpp"

#include <fmt/format.h>

#include <vector>

#include "bcdnet/errors.hpp"
#include "report/run_files.hpp"
#include "solver/checkpoint/folder.hpp"
#include "support/files.hpp"

namespace bcdnet::job {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kReplacedPrefix = "replaced-run-";
constexpr std::string_view kKeptPrefix = "earlier-run-";

/// Relative to the folder, in the order in which they may leave it.
std::vector<fs::path> files_of_run(const fs::path& folder) {
  std::vector<fs::path> files;
  for (const std::string_view name : report::kRunFiles) {
    if (entry_at(folder / name) != Entry::absent) files.emplace_back(name);
  }
  for (const fs::path& file : solver::checkpoint::list_with_members(folder))
    files.push_back(file.lexically_relative(folder));
  return files;
}

void move_file(const fs::path& from, const fs::path& to) {
  std::error_code error;
  fs::create_directories(to.parent_path(), error);
  if (!error) fs::rename(from, to, error);
  if (!error) return;
  throw Error(fmt::format("cannot move {} to {}: {}", from.string(), to.string(), error.message()));
}

void link_or_copy(const fs::path& from, const fs::path& to) {
  std::error_code no_links;
  fs::create_hard_link(from, to, no_links);
  if (no_links) write_atomically(to, read_file(from));
}

void remove_run(const fs::path& folder) {
  for (const std::string_view name : report::kRunFiles) remove_file(folder / name);
  solver::checkpoint::remove_all(folder);
  AtomicFile::remove_leftovers(folder);
  if (list_folder(folder).empty()) fs::remove(folder);
}

}  // namespace

std::optional<fs::path> set_run_aside(const fs::path& folder, Fate fate) {
  const std::vector<fs::path> files = files_of_run(folder);
  if (files.empty()) return std::nullopt;
  fs::path aside;
  for (int number = 1; aside.empty() || entry_at(aside) != Entry::absent; ++number)
    aside =
        folder / fmt::format("{}{}", fate == Fate::kept ? kKeptPrefix : kReplacedPrefix, number);
  fs::create_directory(aside);
  for (const fs::path& file : files) {
    // A symbolic link must go, or the new model would be written through it.
    const bool stays =
        fate == Fate::replaced && file == report::kModelFile && !fs::is_symlink(folder / file);
    (stays ? link_or_copy : move_file)(folder / file, aside / file);
  }
  solver::checkpoint::remove_all(folder);  // the members' folders, which are now empty
  return aside;
}

void put_run_back(const fs::path& aside, const fs::path& folder) {
  solver::checkpoint::remove_all(folder);
  remove_file(folder / report::kConfigFile);
  remove_file(folder / report::kMetricsFile);
  const std::vector<fs::path> files = files_of_run(aside);
  for (auto file = files.rbegin(); file != files.rend(); ++file)
    move_file(aside / *file, folder / *file);
  remove_run(aside);  // renaming one hard link to the other leaves both
}

void remove_replaced_runs(const fs::path& folder) {
  for (const fs::path& entry : list_folder(folder)) {
    if (entry.filename().string().starts_with(kReplacedPrefix) && entry_at(entry) == Entry::folder)
      remove_run(entry);
  }
}

}  // namespace bcdnet::job
