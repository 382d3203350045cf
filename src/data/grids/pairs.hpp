// Checks that a file of --labels belongs to the file of --data that it is paired with.
#pragma once

#include <string>
#include <vector>

#include "data/files/locate.hpp"
#include "data/grids/sampled_archive.hpp"

namespace bcdnet::data {

/// By the numbers in their names, which show a file that one family lacks.
void check_paired_names(const std::vector<Part>& parts, const Notify& notify);

/// The variables of both that say which step or run they hold, such as its time or date. `exempt`
/// are labels, or ignored.
std::vector<std::string> marks_of_pair(const SampledArchive& data, const SampledArchive& labels,
                                       const std::vector<std::string>& exempt);

/// Refuses them unless they have the same `marks`.
void check_marks(const SampledArchive& data, const SampledArchive& labels,
                 const std::vector<std::string>& marks);

}  // namespace bcdnet::data
