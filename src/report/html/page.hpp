#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "report/saved_run.hpp"

namespace bcdnet::report {

/// One self-contained page for folders that each hold a run or a scaling study. Throws InputError
/// if one holds neither, or holds a damaged file.
std::string html_report(const std::vector<std::filesystem::path>& folders);

std::string html_report(const SavedRun& run);

}  // namespace bcdnet::report
