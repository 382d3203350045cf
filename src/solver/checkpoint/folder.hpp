// The checkpoints of one run folder. All of this is local; the root calls it.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "solver/checkpoint/file.hpp"

namespace bcdnet::solver::checkpoint {

/// In place of the steps, in the name of a finished network of a search.
inline constexpr Index kFinished = 999'999'999'999;

std::filesystem::path path_for(const std::filesystem::path& folder, Index steps);

/// Newest first.
std::vector<std::filesystem::path> list(const std::filesystem::path& folder);

/// Those of an ensemble's members too.
std::vector<std::filesystem::path> list_with_members(const std::filesystem::path& folder);

/// The newest whole checkpoint, with a warning for each damaged one that was passed over. Throws
/// InputError if there are checkpoints and all are damaged.
std::optional<Reader> open_newest(const std::filesystem::path& folder,
                                  const std::function<void(const std::string&)>& warn);

void remove_all_but(const std::filesystem::path& folder,
                    const std::vector<std::filesystem::path>& kept);

/// Those of an ensemble's members too.
void remove_all(const std::filesystem::path& folder);

/// Where an ensemble's member keeps its own.
std::filesystem::path member_folder(const std::filesystem::path& folder, int member);

/// Where any other network of a search does.
std::filesystem::path trial_folder(const std::filesystem::path& folder, std::int64_t key);
bool is_of_trial(const std::filesystem::path& file);
/// And the checkpoint that they share, unless members need it.
void remove_trials(const std::filesystem::path& folder);

}  // namespace bcdnet::solver::checkpoint
