#include "data/grids/dimensions_text.hpp"

#include <algorithm>

#include "data/cells/strings.hpp"

namespace bcdnet::data {
namespace {

double points_in(const std::vector<Dimension>& dimensions) {
  double points = 1;
  for (const Dimension& dimension : dimensions) points *= static_cast<double>(dimension.size);
  return points;
}

/// Those of `dimensions` that every measured variable along them has.
std::vector<Dimension> shared_dimensions(const SampledArchive& file,
                                         const std::vector<Dimension>& dimensions) {
  const Archive& archive = file.archive();
  const Roles& roles = file.roles();
  std::vector<Dimension> shared = dimensions;
  for (const auto& [name, own] : archive.dimensions) {
    // A staggered variable has another dimension in place of the one that it lacks.
    const auto is_foreign = [&](const Dimension& one) {
      return one.size > 1 && std::ranges::count(dimensions, one) == 0;
    };
    if (roles.is_auxiliary(name) || std::ranges::any_of(own, is_foreign)) continue;
    std::vector<Dimension> rest = shared;
    std::erase_if(rest, [&, &has = own](auto& one) { return std::ranges::count(has, one) == 0; });
    // A short list, such as each level's thickness, says nothing of the samples.
    if (points_in(rest) * points_in(rest) > points_in(dimensions)) shared = rest;
  }
  return shared;
}

}  // namespace

std::string advice_on_short_dimension(const SampledArchive& file, const std::string& label) {
  const std::vector<Dimension>& own = file.archive().dimensions_of(label);
  if (file.sampling().by_points || own.size() < 2) return "";
  const Dimension along = file.sample_dimensions(label).front();
  const auto samples = static_cast<double>(along.size);
  if (samples * samples >= points_in(own)) return "";
  const std::vector<Dimension> better = shared_dimensions(file, own);
  std::vector<std::string> names;
  for (const Dimension& dimension : better) names.push_back(dimension.name);
  return fmt::format(
      "the dimension {} is short, and gives {} of {:.0f} values of {}; "
      "--sample-dims {} would give {:.0f}",
      shown(along.name), counted(along.size, "sample"), points_in(own) / samples, shown(label),
      as_argument(names), points_in(better));
}

std::string describe_dimensions(const SampledArchive& file, const std::string& label) {
  const std::vector<Dimension> all = file.archive().all_dimensions();
  const std::vector<Dimension> samples = file.sample_dimensions(label);
  const std::string lines =
      all.empty() ? "" : fmt::format("dimensions: {}\n", joined(all, ", ", [](auto& one) {
                                       return fmt::format("{} ({})", one.name, one.size);
                                     }));
  if (samples.empty())
    return lines + (file.sampling().by_points ? "samples: one for each file\n" : "");
  const std::string advice = advice_on_short_dimension(file, label);
  return fmt::format("{}samples: along {}{}{}\n", lines,
                     joined(samples, ", ", [](auto& one) { return one.name; }),
                     advice.empty() ? "" : "; ", advice);
}

}  // namespace bcdnet::data
