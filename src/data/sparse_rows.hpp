#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace bcdnet::data {

/// The non-zeros of some rows, one row after another.
struct SparseRows {
  std::vector<std::int64_t> starts{0};  // of each row's entries, and the end of the last
  std::vector<std::int32_t> inputs;     // ascending within a row
  std::vector<double> values;           // none for levels, whose value is 1

  std::int64_t rows() const { return std::ssize(starts) - 1; }
  double value(std::int64_t entry) const { return values.empty() ? 1 : values[entry]; }

  /// Calls visit(input, value). A set without entries has none in any row.
  template <class Visit>
  void for_each(std::int64_t row, Visit visit) const {
    if (inputs.empty()) return;
    for (std::int64_t entry = starts[row]; entry < starts[row + 1]; ++entry)
      visit(inputs[entry], value(entry));
  }
  /// The row's first entry at or after `input`.
  std::int64_t find(std::int64_t row, std::int64_t input) const {
    return std::lower_bound(inputs.begin() + starts[row], inputs.begin() + starts[row + 1], input) -
           inputs.begin();
  }
  double at(std::int64_t row, std::int64_t input) const {
    const std::int64_t entry = find(row, input);
    return entry < starts[row + 1] && inputs[entry] == input ? value(entry) : 0;
  }

  void add(std::int64_t input, double x) {
    inputs.push_back(static_cast<std::int32_t>(input));
    values.push_back(x);
  }
  void end_row() { starts.push_back(std::ssize(inputs)); }
  void append_row(const SparseRows& from, std::int64_t row) {
    for (std::int64_t entry = from.starts[row]; entry < from.starts[row + 1]; ++entry) {
      inputs.push_back(from.inputs[entry]);
      if (!from.values.empty()) values.push_back(from.values[entry]);
    }
    end_row();
  }
};

}  // namespace bcdnet::data
