// A run that makes way for another waits, whole, in a numbered subfolder of the run folder.
#pragma once

#include <filesystem>
#include <optional>

namespace bcdnet::job {

enum class Fate {
  replaced,  // removed once a later run has finished; until there is a new model, its own serves
  kept
};

/// Returns where the run went, if there was one. Files that are not a run's stay.
std::optional<std::filesystem::path> set_run_aside(const std::filesystem::path& folder, Fate fate);

/// Undoes that, and removes what a later run has written since.
void put_run_back(const std::filesystem::path& aside, const std::filesystem::path& folder);

void remove_replaced_runs(const std::filesystem::path& folder);

}  // namespace bcdnet::job
