#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// The columns of one file.
struct Heading {
  std::int64_t columns = 0;        // without those at the end that stay empty; 0 if it has no rows
  std::int64_t fields = 0;         // with them
  std::vector<std::string> names;  // one per column, or none if there is no header
  std::vector<std::int64_t> nominal;  // ARFF's categories, which all rules heed
  std::map<std::int64_t, Declared> types;
  std::int64_t last_labels = 0;      // how many columns at the end it declares to be the labels
  std::vector<std::string> aliases;  // as a Layout has them
  std::int64_t last_paired = 0;      // how many at the end come from --labels, and are no features
  /// If the columns are cells of variables: those that an item of an option names, if any.
  std::function<std::vector<std::int64_t>(const std::string& item, std::string_view option)> cells;

  void add(std::string name, Declared type) {
    names.push_back(std::move(name));
    if (type != Declared::nothing) types[columns] = type;
    fields = ++columns;
  }
  /// The position from 1 stands in for a name.
  std::string name(std::int64_t column) const {
    return names.empty() ? std::to_string(column + 1) : names[column];
  }
};

}  // namespace bcdnet::data
