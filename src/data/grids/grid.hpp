// What a model remembers of the arrays behind its columns: dimensions, coordinates and units.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace bcdnet::data {

struct Dimension {
  std::string name;  // empty in a format that names none
  std::int64_t size = 0;

  bool operator==(const Dimension&) const = default;
};

/// Those that say what values mean, such as `units` and `long_name`.
using Attributes = std::map<std::string, std::string>;

/// A dimension, with its coordinate if that tells the places apart.
struct Axis {
  std::string name;
  std::int64_t size = 0;
  std::vector<double> numbers{};  // the coordinate is one of these two lists, or none
  std::vector<std::string> texts{};
  Attributes attributes{};
  bool holds_dates = false;  // `texts` spell them
  bool is_loose = false;     // --ignore named it: data whose coordinate differs goes by position

  bool operator==(const Axis&) const = default;

  bool has_coordinate() const { return !numbers.empty() || !texts.empty(); }
};

/// A variable. Its cells are the values that one sample has, in C order over `axes`.
struct Field {
  std::string name;
  std::vector<std::string> dimensions{};  // all, in the file's order; none if it names none
  std::vector<Axis> axes{};
  Attributes attributes{};
  bool is_paired = false;     // it lies in the files of --labels
  bool has_namesake = false;  // and those of --data had one of its name

  bool operator==(const Field&) const = default;

  std::int64_t width() const {
    std::int64_t cells = 1;
    for (const Axis& axis : axes) cells *= axis.size;
    return cells;
  }
};

/// Which dimensions count the samples.
struct Sampling {
  std::vector<std::string> dimensions;
  /// Whether each point of them is a sample, and a variable that lacks some is repeated; with none,
  /// a file is one sample. Otherwise there is one at most, and a variable that lacks it has its
  /// samples along its first dimension.
  bool by_points = false;

  bool operator==(const Sampling&) const = default;
};

/// The points of some sample dimensions that never had a label, such as the land of an ocean model.
struct EmptyPlaces {
  std::vector<Axis> axes;
  std::vector<std::int64_t> bounds;  // ascending, in C order: where each run starts and ends

  bool operator==(const EmptyPlaces&) const = default;
};

struct Grid {
  Sampling sampling;
  /// A table's columns are their cells, one field after another. Of a pair of arrays, the samples
  /// and the labels. None if the data had no such arrays.
  std::vector<Field> fields;
  EmptyPlaces empty_places;
  std::vector<std::string> unchecked;  // variables in which paired files may differ, by --ignore
  /// The job used nothing that bcdnet 0.3 lacks, so its model and its predictions name cells as
  /// that did: by position.
  bool stores_positions = true;

  bool operator==(const Grid&) const = default;
};

std::string to_json(const Grid& grid);
/// Throws InputError, or the JSON library's exception, unless `text` is a consistent grid.
Grid grid_from_json(const std::string& text);

inline std::string units_in(const Attributes& attributes) {
  return attributes.contains("units") ? attributes.at("units") : "";
}

}  // namespace bcdnet::data
