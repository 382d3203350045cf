#include "data/grids/sample_grid.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <nlohmann/json.hpp>

#include "data/arrays/stored.hpp"
#include "data/cells/strings.hpp"
#include "data/encoding/census.hpp"
#include "data/files/detect.hpp"
#include "data/grids/units.hpp"
#include "data/refuse.hpp"
#include "support/indices.hpp"

namespace bcdnet::data {
namespace {

/// A coordinate as one part holds it. `sides` are positions among the part's dimensions.
struct PartCoordinate {
  std::vector<std::size_t> sides;
  Attributes attributes;
  std::vector<double> numbers;
  std::vector<std::string> texts;

  bool operator==(const PartCoordinate&) const = default;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PartCoordinate, sides, attributes, numbers, texts)

struct PartGrid {
  std::string path;
  std::string file_name;
  std::vector<std::string> names;  // of the dimensions
  Shape extents;
  /// Those that differ from the previous part's, since most are the same in thousands of files.
  std::map<std::string, PartCoordinate> changes;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PartGrid, path, file_name, names, extents, changes)

/// Those that say where or when the samples lie. Times stay numbers, in their own calendar.
std::map<std::string, PartCoordinate> coordinates_along(const SampledArchive& file,
                                                        const std::vector<std::string>& sides) {
  std::map<std::string, PartCoordinate> found;
  const Archive& archive = file.archive();
  for (const std::string& name : file.roles().coordinates) {
    if (!archive.has(name)) continue;
    PartCoordinate coordinate;
    bool fits = true;
    for (const auto& [dimension, size] : archive.dimensions_of(name)) {
      const std::size_t side = std::ranges::find(sides, dimension) - sides.begin();
      if (side < sides.size()) coordinate.sides.push_back(side);
      fits = fits && (side < sides.size() || size == 1);
    }
    if (!fits) continue;
    coordinate.attributes = file.attributes_of(name);
    for (const char* key : {"calendar", "dtype"}) {
      const std::string text = archive.attribute(name, key).text;
      if (!text.empty()) coordinate.attributes[key] = text;
    }
    WholeValues values = read_whole(archive, name, {});
    coordinate.numbers = std::move(values.numbers);
    std::ranges::transform(values.texts, std::back_inserter(coordinate.texts), as_utf8);
    found[name] = std::move(coordinate);
  }
  return found;
}

std::vector<PartGrid> own_part_grids(const Origins& origins,
                                     const std::vector<std::string>& single_steps) {
  std::vector<PartGrid> parts;
  std::map<std::string, PartCoordinate> previous;
  for (const Origins::Run& run : origins.runs) {
    if (run.position != 1) continue;
    PartGrid& part = parts.emplace_back();
    part.path = origins.path(run.part);
    part.file_name = as_utf8(origins.file_name(run.part));
    std::vector<Dimension> dimensions = origins.grids[run.part];
    std::map<std::string, PartCoordinate> current;
    std::optional<SampledArchive> file;
    if (!dimensions.empty() || detect_format(part.path) == Format::netcdf) {
      file.emplace(open_archive(Format::netcdf, part.path), part.path);
      for (const Dimension& one : file->archive().all_dimensions()) {
        if (one.size == 1 && std::ranges::count(single_steps, one.name) > 0 &&
            std::ranges::count(dimensions, one) == 0)
          dimensions.insert(dimensions.begin(), one);
      }
    }
    for (const auto& [name, size] : dimensions) {
      part.names.push_back(name);
      part.extents.push_back(size);
    }
    if (file) current = coordinates_along(*file, part.names);
    for (const auto& [name, coordinate] : previous) current.try_emplace(name);
    for (const auto& [name, coordinate] : current) {
      if (!previous.contains(name) || previous[name] != coordinate) part.changes[name] = coordinate;
    }
    previous = std::move(current);
  }
  return parts;
}

/// Brings a coordinate into the units of the first part's. Each file may count from its own date.
void convert_like(const PartCoordinate& first, const std::string& first_path,
                  const std::string& place, PartCoordinate& own) {
  const auto calendar = [](const PartCoordinate& one) {
    return one.attributes.contains("calendar") ? one.attributes.at("calendar") : "";
  };
  const std::string units = units_in(own.attributes);
  const std::string known = units_in(first.attributes);
  const auto from = parse_time_scale(units, calendar(own));
  const auto to = parse_time_scale(known, calendar(first));
  if (from && to) {
    if (from->origin == to->origin && from->step == to->step) return;
    for (double& x : own.numbers) x = (from->origin - to->origin + from->step * x) / to->step;
  } else if (!factor_between(units, known)) {
    refuse(place, "it is in {}, but in {} it is in {}", shown(units), first_path, shown(known));
  }
}

class GridJoiner {
 public:
  /// Each list is one rank's.
  explicit GridJoiner(std::vector<std::vector<PartGrid>> lists) {
    for (std::vector<PartGrid>& list : lists) {
      std::map<std::string, const PartCoordinate*> current;
      for (PartGrid& next : list) {
        PartGrid& part = parts_.emplace_back(std::move(next));
        for (auto& [name, coordinate] : part.changes) current[name] = adopt(name, part, coordinate);
        for (auto& [name, by_part] : by_name_)
          by_part.push_back(current.contains(name) ? current[name] : nullptr);
      }
    }
  }

  /// Nothing unless the parts have equally many dimensions, and their points are all the rows.
  std::optional<SampleGrid> join(std::int64_t rows) {
    const PartGrid& first = parts_.front();
    for (const PartGrid& part : parts_) {
      if (part.extents.size() != first.extents.size()) return std::nullopt;
      rows -= product_of(part.extents);
    }
    if (rows != 0) return std::nullopt;
    for (const std::string& name : first.names) grid_.dimensions.push_back({name, 0});
    while (joint_ < first.names.size() && !continues_along(joint_)) ++joint_;
    const bool stacks = parts_.size() > 1 && joint_ == first.names.size();
    if (stacks) {
      std::string name = "file";
      while (std::ranges::count(first.names, name) > 0) name += '_';
      grid_.dimensions.insert(grid_.dimensions.begin(), {name, 0});
      joint_ = 0;
      shift_ = 1;
    }
    place_parts();
    if (stacks) {
      Coordinate files{grid_.dimensions[0].name, {grid_.dimensions[0]}, {}, {}};
      for (const PartGrid& part : parts_) files.values.texts.push_back(part.file_name);
      grid_.coordinates.push_back(std::move(files));
    }
    for (const auto& [name, by_part] : by_name_) add_coordinate(name, by_part);
    return std::move(grid_);
  }

 private:
  using ByPart = std::vector<const PartCoordinate*>;  // null where a part has nothing like it

  const PartCoordinate* adopt(const std::string& name, const PartGrid& part, PartCoordinate& own) {
    if (parts_.size() == 1) by_name_.try_emplace(name);
    if (parts_.size() == 1 || !by_name_.contains(name)) return &own;
    const PartCoordinate& first = *by_name_[name].front();
    if (own.sides.size() != first.sides.size() ||
        !std::ranges::is_permutation(own.sides, first.sides) ||
        own.numbers.empty() != first.numbers.empty() || own.texts.empty() != first.texts.empty())
      return nullptr;
    convert_like(first, parts_.front().path, array_title(part.path, name), own);
    return &own;
  }

  /// Whether the coordinate of this side rises through all parts, and the other sides are the same.
  bool continues_along(std::size_t side) const {
    const PartGrid& first = parts_.front();
    const auto found = by_name_.find(first.names[side]);
    if (found == by_name_.end()) return false;
    double last = -HUGE_VAL;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      const PartCoordinate* own = found->second[i];
      if (own == nullptr || own->numbers.empty()) return false;
      for (const double x : own->numbers) {
        if (!(x > std::exchange(last, x))) return false;
      }
      for (std::size_t other = 0; other < first.names.size(); ++other) {
        if (other != side && !is_like_first(i, other)) return false;
      }
    }
    return true;
  }

  bool is_like_first(std::size_t part, std::size_t side) const {
    if (parts_[part].extents[side] != parts_.front().extents[side]) return false;
    const auto found = by_name_.find(parts_.front().names[side]);
    if (found == by_name_.end()) return true;
    const PartCoordinate* own = found->second[part];
    const PartCoordinate* first = found->second.front();
    return own != nullptr && own->numbers == first->numbers && own->texts == first->texts;
  }

  void place_parts() {
    std::vector<Dimension>& all = grid_.dimensions;
    for (const PartGrid& part : parts_) {
      SampleGrid::Part box{Shape(all.size()), part.extents};
      box.extents.insert(box.extents.begin(), shift_, 1);
      for (std::size_t side = 0; side < all.size(); ++side) {
        if (side == joint_) box.start[side] = all[side].size;
        all[side].size = std::max(all[side].size, box.start[side] + box.extents[side]);
      }
      grid_.parts.push_back(std::move(box));
    }
  }

  /// One whose values differ between the parts gains the dimension that they are joined along.
  void add_coordinate(const std::string& name, const ByPart& by_part) {
    std::vector<std::size_t> sides = by_part.front()->sides;
    for (std::size_t& side : sides) side += shift_;
    Coordinate coordinate{name, {}, by_part.front()->attributes, {}};
    const auto merge_all = [&] {
      return by_part.front()->texts.empty()
                 ? merge(by_part, &PartCoordinate::numbers, sides, kMissingValue,
                         coordinate.values.numbers)
                 : merge(by_part, &PartCoordinate::texts, sides, {}, coordinate.values.texts);
    };
    if (!merge_all()) {
      sides.insert(sides.begin(), joint_);
      merge_all();
      if (std::ranges::count(grid_.dimensions, name, &Dimension::name) > 0)
        coordinate.name += "_by_file";
    }
    for (const std::size_t side : sides) coordinate.dimensions.push_back(grid_.dimensions[side]);
    grid_.coordinates.push_back(std::move(coordinate));
  }

  /// Fills an array along `sides`. False if two parts would put different values in one place.
  template <class T>
  bool merge(const ByPart& by_part, std::vector<T> PartCoordinate::*values,
             const std::vector<std::size_t>& sides, const T& missing, std::vector<T>& all) const {
    Shape strides(grid_.dimensions.size());
    std::int64_t size = 1;
    for (auto side = sides.rbegin(); side != sides.rend(); ++side)
      strides[*side] = std::exchange(size, size * grid_.dimensions[*side].size);
    all.assign(size, missing);
    std::vector<bool> is_set(size);
    for (std::size_t i = 0; i < by_part.size(); ++i) {
      if (by_part[i] == nullptr) continue;
      const std::vector<T>& own = by_part[i]->*values;
      std::size_t next = 0;  // its values repeat along a gained side
      for (const std::int64_t place : places_of(i, *by_part[i], sides, strides)) {
        const T& value = own[next++ % own.size()];
        if (is_set[place] && differ(all[place], value)) return false;
        all[place] = value;
        is_set[place] = true;
      }
    }
    return true;
  }

  static bool differ(double x, double y) { return x != y && !(std::isnan(x) && std::isnan(y)); }
  static bool differ(const std::string& x, const std::string& y) { return x != y; }

  Shape places_of(std::size_t part, const PartCoordinate& own, std::vector<std::size_t> sides,
                  const Shape& strides) const {
    sides.resize(sides.size() - own.sides.size());
    for (const std::size_t side : own.sides) sides.push_back(side + shift_);
    const SampleGrid::Part& box = grid_.parts[part];
    std::vector<Shape> steps;
    for (const std::size_t side : sides) {
      steps.emplace_back();
      for (std::int64_t i = 0; i < box.extents[side]; ++i)
        steps.back().push_back((box.start[side] + i) * strides[side]);
    }
    return offsets_in_box(steps);
  }

  std::deque<PartGrid> parts_;
  std::map<std::string, ByPart> by_name_;  // the coordinates that the first part has
  SampleGrid grid_;
  std::size_t joint_ = 0;  // the dimension that the parts are joined along
  std::size_t shift_ = 0;  // how many dimensions precede the parts' own
};

}  // namespace

SampleGrid gather_sample_grid(const comm::Communicator& comm, const Shard& shard,
                              const std::vector<std::string>& single_steps) {
  const Origins& origins = shard.origins;
  SampleGrid grid{{{"sample", shard.total_rows}}, {}, {{{0}, {shard.total_rows}}}};
  if (!everywhere(comm, origins.grids.size() == origins.parts.size())) return grid;
  std::string packed;
  comm.agree([&] { nlohmann::json::to_cbor(own_part_grids(origins, single_steps), packed); });
  const std::vector<std::string> gathered = comm.gather(packed);
  comm.agree([&] {
    if (!comm.is_root()) return;
    std::vector<std::vector<PartGrid>> lists;
    for (const std::string& bytes : gathered) lists.push_back(nlohmann::json::from_cbor(bytes));
    grid = GridJoiner(std::move(lists)).join(shard.total_rows).value_or(grid);
  });
  return grid;
}

}  // namespace bcdnet::data
