// What the first part of a table settles for all of them, in any format.
#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "data/cells/cells.hpp"
#include "data/tables/heading.hpp"

namespace bcdnet::data {

class TablePlan {
 public:
  using Columns = std::vector<std::int64_t>;
  using Group = std::pair<Cells*, const Columns*>;

  TablePlan(std::string path, Heading heading, const Request& request);

  const std::string& path() const { return path_; }
  Layout layout_of(const std::string& path, const Heading& heading) const;
  /// The columns that --keep names.
  Columns kept_of(const std::string& path, const Heading& heading) const;

  /// Empties `raw`, and gives it its columns.
  void start(RawShard& raw) const;
  /// Says how the columns were understood. `dialect` describes the file.
  void announce(const std::string& dialect, RawShard& raw) const;

  static std::array<Group, 4> groups(RawShard& raw, const Layout& layout) {
    return {{{&raw.features, &layout.features},
             {&raw.labels, &layout.labels},
             {&raw.weights, &layout.weights},
             {&raw.derivatives, &layout.derivatives}}};
  }

 private:
  std::string path_;
  Heading heading_;
  const Request& request_;
  Layout reference_;  // the columns that every part must supply
  Layout layout_;     // of the first part
  std::set<std::int64_t> categorical_;
  std::set<std::int64_t> wanted_;
};

}  // namespace bcdnet::data
