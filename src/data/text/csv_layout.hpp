// Gives the columns of a CSV file their roles.
#pragma once

#include <string>

#include "data/cells.hpp"
#include "data/text/csv_head.hpp"

namespace bcdnet::data {

/// The columns that an option's names or positions stand for.
std::vector<std::int64_t> find_columns(const std::string& path, const Head& head,
                                       const std::vector<std::string>& given, const char* option);

/// How many columns at the start are an index written by pandas or R.
std::int64_t index_columns(const Head& head);

/// The layout that the options ask for.
Layout choose_layout(const std::string& path, const Head& head, const Source& source);

/// Finds the columns of `reference` in another file: by name if both have names, else by position.
Layout match_layout(const std::string& path, const Head& head, const Layout& reference,
                    const Request& request);

}  // namespace bcdnet::data
