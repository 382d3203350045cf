// Folders named KEY=VALUE, in which Hive, Spark and others keep a column of a table.
#pragma once

#include <string>
#include <vector>

namespace bcdnet::data {

struct Partition {
  std::string key;
  std::string value;  // empty if it is missing
};

/// Those between `root`, which is a folder or a glob, and `file`.
std::vector<Partition> partitions_of(const std::string& file, const std::string& root);

}  // namespace bcdnet::data
