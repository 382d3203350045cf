// Lists files, and reads what their names say.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "data/locate.hpp"

namespace bcdnet::data {

/// The file itself, or the data files of a folder or glob, with part-2 before part-10.
std::vector<std::string> list_files(const std::string& path);

/// "train-images" and "data_batch_1" are training data; "x_test" and "t10k-images" are test data.
std::optional<Split> split_in_name(const std::string& path);

/// Whether the name has the word "labels", "targets" or "y".
bool named_as_labels(const std::string& path);

/// The file in `candidates` that is named as `path` is, with "labels" for "images", "y" for "x"
/// and so on. Empty if there is none.
std::string labels_named_like(const std::string& path, const std::vector<std::string>& candidates);

}  // namespace bcdnet::data
