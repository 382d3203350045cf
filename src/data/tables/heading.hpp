#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace bcdnet::data {

/// The columns of one file.
struct Heading {
  std::int64_t columns = 0;        // without those at the end that stay empty; 0 if it has no rows
  std::int64_t fields = 0;         // with them
  std::vector<std::string> names;  // one per column, or none if there is no header
  std::vector<std::int64_t> nominal;  // the columns that the file declares to be categories
  std::int64_t last_labels = 0;       // how many columns at the end it declares to be the labels

  /// The position from 1 stands in for a name.
  std::string name(std::int64_t column) const {
    return names.empty() ? std::to_string(column + 1) : names[column];
  }
};

}  // namespace bcdnet::data
