// Which variables of an archive become columns. The first part settles it for all.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "data/grids/sampled_archive.hpp"
#include "data/tables/heading.hpp"

namespace bcdnet::data {

struct VariableChoice {
  Source source;  // with the defaults filled in
  ArrayStyle style;
  Grid grid;
  std::vector<std::string>
      stored;                   // for each field, its name in the files; empty if it is not read
  std::vector<Declared> types;  // for each field
  std::size_t fields_of_model = 0;  // so many come first
  std::string along;                // a variable whose first dimension counts the samples, if any
  std::string clock;                // the coordinate of that dimension, if kClockColumn is wanted
  std::vector<std::string> loose;   // --ignore, as it was given
  std::vector<std::string> marks;   // which paired files must share
  /// If the features are all variables that fit: those of the first part. A further one is a fault.
  std::optional<std::vector<std::string>> seen;
  bool is_image = false;
  std::string dimensions;  // as RawShard has them

  Heading heading() const;
};

/// The file of --data, and the one of --labels if there is one.
struct PartArchives {
  PartArchives(const Files& files, const Part& part, const Request& request);
  /// Samples them as the first part was.
  void sample_as(const VariableChoice& choice);
  SampledArchive& holding(const Field& field) { return field.is_paired && labels ? *labels : data; }

  SampledArchive data;
  std::optional<SampledArchive> labels;
};

/// Whether the archive's variables serve as columns, and not a pair of them as x and y.
bool serves_as_table(const Archive& archive, const Request& request);

/// Samples `first`, and notes what is passed over.
VariableChoice choose_variables(PartArchives& first, const Request& request);

/// Whether the variable is a feature when none is named. `anchor` is a label.
bool fits_as_feature(const SampledArchive& file, const std::string& name,
                     const std::string& anchor);

}  // namespace bcdnet::data
