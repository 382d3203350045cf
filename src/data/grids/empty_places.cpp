#include "data/grids/empty_places.hpp"

#include <algorithm>
#include <cmath>

#include "data/cells/marked.hpp"
#include "data/cells/strings.hpp"
#include "data/encoding/census.hpp"
#include "data/grids/sampled_archive.hpp"

namespace bcdnet::data {
namespace {

/// Finds where each of a rank's rows lies among the points of some axes.
class PlaceFinder {
 public:
  PlaceFinder(const Origins& origins, std::vector<Axis> axes, const Source& source)
      : origins_(origins), axes_(std::move(axes)), fits_(axes_.size(), 1) {
    for (std::size_t part = 0; part < origins.parts.size(); ++part) {
      SampledArchive file(source, Format::netcdf, origins.parts[part]);
      std::vector<Side>& sides = sides_.emplace_back(axes_.size());
      std::int64_t stride = 1;
      for (auto own = origins.grids[part].rbegin(); own != origins.grids[part].rend(); ++own) {
        const auto known = std::ranges::find(axes_, own->name, &Axis::name);
        if (known != axes_.end()) {
          if (auto points = find_points(file.axis_of(*own), *known))
            sides[known - axes_.begin()] = {stride, own->size, *std::move(points)};
        }
        stride *= own->size;
      }
      for (std::size_t i = 0; i < sides.size(); ++i) {
        if (sides[i].size != axes_[i].size || std::ranges::count(sides[i].points, kNoPoint) > 0)
          fits_[i] = 0;
        if (is_identity(sides[i].points)) sides[i].points = {};
      }
    }
  }

  const std::vector<Axis>& axes() const { return axes_; }

  /// Collective. Forgets the axes whose points are not those of every part.
  void keep_common_axes(const comm::Communicator& comm) {
    comm.allreduce(std::span(fits_), comm::Reduction::min);
    const std::vector<bool> kept(fits_.begin(), fits_.end());
    keep_marked(axes_, kept);
    for (std::vector<Side>& sides : sides_) keep_marked(sides, kept);
  }

  /// In C order over the axes, or kNoPoint.
  std::int64_t place_of(std::int64_t row) const {
    const Origins::Run found = origins_.find(row);
    std::int64_t place = 0;
    for (std::size_t i = 0; i < axes_.size(); ++i) {
      const Side& side = sides_[found.part][i];
      if (side.size == 0) return kNoPoint;
      const std::int64_t own = (found.position - 1) / side.stride % side.size;
      const std::int64_t point = side.points.empty() ? own : side.points[own];
      if (point == kNoPoint) return kNoPoint;
      place = place * axes_[i].size + point;
    }
    return place;
  }

 private:
  struct Side {
    std::int64_t stride = 1;
    std::int64_t size = 0;               // 0 if the part has nothing like this axis
    std::vector<std::int64_t> points{};  // on the axis, of each of the part's; none if the same
  };

  const Origins& origins_;
  std::vector<Axis> axes_;
  std::vector<std::int64_t> fits_;
  std::vector<std::vector<Side>> sides_;  // by part and axis
};

bool has_points(const comm::Communicator& comm, const Origins& origins) {
  return everywhere(
      comm, origins.unit.empty() &&
                std::ranges::none_of(origins.grids, [](auto& grid) { return grid.empty(); }));
}

/// The sample dimensions of the first part that may be space. A failed run or a lost step is no
/// place, and says nothing of new data.
std::vector<Axis> axes_of_space(const comm::Communicator& comm, const RawShard& raw,
                                const Source& source) {
  const Origins& origins = raw.features.origins;
  Grid found;
  comm.agree([&] {
    if (origins.parts.empty()) return;
    SampledArchive file(source, Format::netcdf, origins.parts[0]);
    std::vector<Dimension> space = origins.grids[0];
    const auto others = std::erase_if(space, [&](const Dimension& one) {
      return is_time(file.archive(), one.name) ||
             is_among(lower_case(one.name), {"run", "runs", "member", "sample", "case", "ensemble",
                                             "realization", "number", "obs"});
    });
    if (others == 0 && !raw.has_parts) space.erase(space.begin());
    for (const Dimension& one : space) found.empty_places.axes.push_back(file.axis_of(one));
  });
  return grid_from_json(first_text(comm, origins.parts.empty() ? "" : to_json(found)))
      .empty_places.axes;
}

/// Leaves out the axes along which nothing changes, so that new data may have other points there.
EmptyPlaces compact(std::vector<Axis> axes, std::vector<std::int64_t> labelled) {
  for (std::int64_t i = std::ssize(axes) - 1, stride = 1; i >= 0; --i) {
    const std::int64_t size = axes[i].size;
    std::vector<std::int64_t> slice;
    bool constant = true;
    for (std::int64_t place = 0; place < std::ssize(labelled); ++place) {
      const std::int64_t point = place / stride % size;
      constant = constant && labelled[place] == labelled[place - point * stride];
      if (point == 0) slice.push_back(labelled[place]);
    }
    if (constant) {
      labelled = std::move(slice);
      axes.erase(axes.begin() + i);
    } else {
      stride *= size;
    }
  }
  EmptyPlaces places{std::move(axes), {}};
  for (std::int64_t place = 0; place < std::ssize(labelled); ++place) {
    if ((labelled[place] == 0) == (places.bounds.size() % 2 == 0)) places.bounds.push_back(place);
  }
  return places;
}

std::vector<bool> rows_at(const comm::Communicator& comm, const EmptyPlaces& places,
                          const RawShard& raw, const Source& source) {
  std::vector<bool> marked(raw.features.rows);
  if (places.axes.empty()) return marked;
  comm.agree([&] {
    const PlaceFinder finder(raw.features.origins, places.axes, source);
    for (std::int64_t row = 0; row < raw.features.rows; ++row) {
      const auto after = std::ranges::upper_bound(places.bounds, finder.place_of(row));
      marked[row] = (after - places.bounds.begin()) % 2 == 1;
    }
  });
  return marked;
}

EmptyPlaces find_empty_places(const comm::Communicator& comm, const RawShard& raw,
                              const std::vector<bool>& has_label, const Source& source) {
  const std::vector<Axis> axes = axes_of_space(comm, raw, source);
  if (axes.empty()) return {};
  std::unique_ptr<PlaceFinder> finder;
  comm.agree([&] { finder = std::make_unique<PlaceFinder>(raw.features.origins, axes, source); });
  finder->keep_common_axes(comm);
  const std::int64_t places = Field{"", {}, finder->axes()}.width();
  if (comm.allreduce(raw.features.rows) < 2 * places) return {};  // once is not always
  std::vector<std::int64_t> labelled(places);
  for (std::int64_t row = 0; row < raw.features.rows; ++row) {
    if (has_label[row]) labelled[finder->place_of(row)] = 1;
  }
  comm.allreduce(std::span(labelled), comm::Reduction::max);
  return compact(finder->axes(), std::move(labelled));
}

std::int64_t count_marked(const comm::Communicator& comm, const std::vector<bool>& marks) {
  return comm.allreduce<std::int64_t>(std::count(marks.begin(), marks.end(), true));
}

}  // namespace

void skip_empty_places(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  const Cells& labels = raw.labels;
  if (!has_points(comm, raw.features.origins) || everywhere(comm, !labels.values.has_missing()))
    return;
  std::vector<bool> kept(labels.rows);
  for (std::int64_t row = 0; row < labels.rows; ++row) {
    for (std::int64_t column = 0; column < labels.width && !kept[row]; ++column)
      kept[row] = !std::isnan(labels.number(row, column));
  }
  const std::int64_t rows = comm.allreduce(labels.rows);
  if (count_marked(comm, kept) == rows) return;
  raw.known.grid.empty_places = find_empty_places(comm, raw, kept, request.source);
  const std::vector<bool> here = rows_at(comm, raw.known.grid.empty_places, raw, request.source);
  const std::vector<bool> trained =
      rows_at(comm, request.schema != nullptr ? request.schema->grid.empty_places : EmptyPlaces(),
              raw, request.source);
  for (std::int64_t row = 0; row < labels.rows; ++row)
    kept[row] = kept[row] || !(here[row] || trained[row]);
  const std::int64_t skipped = rows - count_marked(comm, kept);
  if (skipped == 0) return;
  request.notify(Note::of_change(fmt::format(
      "{}: skipped {} at places where the labels are always missing{}", raw.name,
      counted(skipped, "row"), request.schema == nullptr ? "; they will be predicted so" : "")));
  raw.keep_rows(kept);
}

void mark_empty_places(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  const EmptyPlaces& places = request.schema->grid.empty_places;
  if (places.axes.empty() || !has_points(comm, raw.features.origins)) return;
  raw.in_empty_place = rows_at(comm, places, raw, request.source);
  if (const std::int64_t count = count_marked(comm, raw.in_empty_place); count > 0) {
    request.notify(Note::of_change(
        fmt::format("{}: {} predicted as missing, as the labels there always were", raw.name,
                    counted(count, "row") + (count == 1 ? " is" : " are"))));
  }
}

}  // namespace bcdnet::data
