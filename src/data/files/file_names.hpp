// Lists files, and reads what their names say.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "data/files/locate.hpp"

namespace bcdnet::data {

/// The file itself, or the data files of a folder or glob, with part-2 before part-10.
std::vector<std::string> list_files(const std::string& path);

/// Whether it is named as a hidden file, a marker such as _SUCCESS or a description.
bool holds_no_samples(const std::string& path);

/// A folder named KEY=VALUE, in which Hive, Spark and others keep a column of a table.
struct Partition {
  std::string key;
  std::string value;  // empty if it is missing
};

/// Those between `root`, which is a folder or a glob, and `file`.
std::vector<Partition> partitions_of(const std::string& file, const std::string& root);

/// "train-images" and "data_batch_1" are training data; "x_test" and "t10k-images" are test data.
std::optional<Split> split_in_name(const std::string& path);

/// Pairs files that are named alike, with "labels" for "images", "y" for "x" and so on.
class LabelFiles {
 public:
  /// The labels that lie beside the samples in `path`. Empty if there are none.
  std::string find(const std::string& path);

 private:
  void list_folder_of(const std::string& path);

  std::set<std::string> listed_folders_;
  std::map<std::string, std::vector<std::string>> by_key_;
};

}  // namespace bcdnet::data
