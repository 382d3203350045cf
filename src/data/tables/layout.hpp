// Gives the columns of a table their roles.
#pragma once

#include <string>

#include "data/cells/cells.hpp"
#include "data/tables/heading.hpp"

namespace bcdnet::data {

/// The columns that an option's names or positions stand for.
std::vector<std::int64_t> find_columns(const std::string& path, const Heading& head,
                                       const std::vector<std::string>& given, const char* option);

/// Finds the one of `names` that differs from a `known` name only in case, spaces and underscores,
/// and is not known itself.
class LooseNames {
 public:
  LooseNames(const std::vector<std::string>& names, const std::vector<std::string>& known);
  std::optional<std::int64_t> find(const std::string& name) const;

 private:
  std::multimap<std::string, std::int64_t> positions_;
};

/// How many columns at the start are an index written by pandas or R.
std::int64_t index_columns(const Heading& head);

/// The layout that the options ask for.
Layout choose_layout(const std::string& path, const Heading& head, const Source& source);

/// Finds the columns of `reference` in another file: by name if both have names, else by position.
Layout match_layout(const std::string& path, const Heading& head, const Layout& reference,
                    const Request& request);

}  // namespace bcdnet::data
