// An archive, once it is settled which of its dimensions count the samples.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "data/arrays/archive.hpp"
#include "data/grids/align.hpp"
#include "data/grids/roles.hpp"

namespace bcdnet::data {

/// Along the first dimension of `variable`, if the archive has it and names that.
Sampling sampling_along(const Archive& archive, const std::string& variable);

/// The sampling under which `archive` has the cells of `known`, whose fields it calls `names`. A
/// dimension that it calls otherwise is found by elimination, and one that it lacks has one point.
Sampling sampling_like(const Archive& archive, const Grid& known,
                       const std::vector<std::string>& names);

/// All the values of a variable, in C order. One of the two lists is empty.
struct WholeValues {
  std::vector<double> numbers;
  std::vector<std::string> texts;
  Declared type = Declared::nothing;

  bool operator==(const WholeValues&) const = default;
};

WholeValues read_whole(const Archive& archive, const std::string& name, ArrayStyle style);

class SampledArchive {
 public:
  SampledArchive(std::unique_ptr<Archive> archive, std::string path)
      : archive_(std::move(archive)), path_(std::move(path)) {}
  /// The part at `path`, or the variables or label variables of `source.table`.
  SampledArchive(const Source& source, Format format, const std::string& path, bool labels = false);

  /// Refuses points of a dimension that the archive lacks.
  void sample(Sampling sampling, const ArrayStyle& style);

  const Archive& archive() const { return *archive_; }
  const std::string& path() const { return path_; }
  const Sampling& sampling() const { return sampling_; }
  const ArrayStyle& style() const { return style_; }
  const Roles& roles() const {
    return roles_ ? *roles_ : roles_.emplace(roles_in(*archive_, Rules()));
  }
  /// What `open_like` has reordered, or could not check.
  const std::vector<std::string>& notes() const { return notes_; }

  /// Those that the rows of this variable run through. None if the format names none.
  std::vector<Dimension> sample_dimensions(const std::string& name) const;
  /// Whether the variable opens as one row, which stands for every sample.
  bool is_repeated(const std::string& name) const;
  /// The variable that labels the points of a dimension. Empty if there is none.
  std::string coordinate_of(const Dimension& dimension) const;
  const Axis& axis_of(const Dimension& dimension);
  /// As they hold after decoding: a date has no units, and a duration is in seconds.
  Attributes attributes_of(const std::string& name) const;

  // `width` is as ArrayStyle has it.
  Field describe(const std::string& name, std::int64_t width = 0);
  std::unique_ptr<Array> open(const std::string& name, std::int64_t width = 0) const;
  /// With the cells, and in the units, of `known`.
  std::unique_ptr<Array> open_like(const std::string& name, const Field& known,
                                   const Reference& reference, std::int64_t width = 0);

 private:
  bool heeds_grid() const { return style_.rules.heeds_grids() || sampling_.by_points; }
  ArrayStyle style_of(const std::string& name, std::int64_t width) const;

  std::unique_ptr<Archive> archive_;
  std::string path_;
  Sampling sampling_;
  std::vector<Dimension> points_;  // the sampling's dimensions, if it is by points
  ArrayStyle style_;
  mutable std::optional<Roles> roles_;  // most parts need none
  std::map<std::string, Axis> axes_;
  std::vector<std::string> notes_;
};

}  // namespace bcdnet::data
