#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bcdnet/options.hpp"

namespace bcdnet::data {

/// Which columns of a CSV file serve what. Positions count from 0.
struct Layout {
  std::int64_t columns = 0;        // 0 if the data was not CSV
  std::vector<std::string> names;  // one per column, or none if there was no header
  std::vector<std::int64_t> features;
  std::vector<std::int64_t> labels;
  std::vector<std::int64_t> weights;  // at most one

  bool operator==(const Layout&) const = default;
};

/// What the columns of a data set mean. All ranks agree on it, and the model stores it.
struct Schema {
  Task task = Task::classification;
  std::int64_t width = 0;            // inputs of the network, after one-hot encoding
  bool is_image = false;             // the features share a unit, so they get one common scale
  std::vector<std::string> labels;   // classification: the user's label for each class index
  std::vector<std::string> targets;  // regression: the name of each target

  // A feature is a column of the file: one input if it is numeric, one per level if it is text.
  std::map<std::int64_t, std::vector<std::string>> levels;  // of each text feature
  /// Per feature, what stands in for a missing value: the mean, or the index of the commonest
  /// level. Empty if missing values are refused.
  std::vector<double> fills;
  Layout layout;
  std::optional<std::int64_t> first_index;    // LIBSVM: 0 or 1
  std::vector<std::int64_t> absent_features;  // LIBSVM: those that no training row listed

  bool operator==(const Schema&) const = default;

  std::int64_t features() const {
    std::int64_t count = width;
    for (const auto& [feature, names] : levels) count -= std::ssize(names) - 1;
    return count;
  }

  const std::vector<std::string>& output_names() const {
    return task == Task::classification ? labels : targets;
  }
  std::int64_t outputs() const { return std::ssize(output_names()); }
};

/// JSON text for the model's metadata.
std::string to_json(const Schema& schema);
/// Throws InputError, naming the cause, unless `text` is a whole and consistent schema.
Schema schema_from_json(const std::string& text);

}  // namespace bcdnet::data
