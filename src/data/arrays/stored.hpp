// What the variables of HDF5, NetCDF and MATLAB files have in common.
#pragma once

#include <cmath>
#include <functional>

#include "data/arrays/archive.hpp"
#include "data/arrays/element.hpp"

namespace bcdnet::data {

/// From a stored time to seconds since 1970.
using Clock = std::function<double(double)>;

/// Empty unless `units` are such as "hours since 1900-01-01".
Clock parse_time_units(std::string_view units, std::string_view calendar, Rules rules);

/// A stored time or duration `x` is `origin + step * x` seconds, within its own calendar.
struct TimeScale {
  double origin = 0;
  double step = 0;
};

/// For such units, and for those of a duration, such as "hours". Nothing for any other.
std::optional<TimeScale> parse_time_scale(std::string_view units, std::string_view calendar);

/// What a variable's attributes say about its numbers, by the NetCDF and CF conventions.
struct Conventions {
  /// `attribute` gives an empty one for what is absent. `fills` may hold a default beforehand.
  void read(const std::function<Attribute(const char*)>& attribute, const Element& element,
            const ArrayStyle& style, const std::string& title);
  bool changes_numbers() const {
    return !fills.empty() || wrap != 0 || scale != 1 || offset != 0 || low > -HUGE_VAL ||
           high < HUGE_VAL;
  }
  /// Whether floats stay floats: at most, some become missing.
  bool only_blanks() const { return wrap == 0 && scale == 1 && offset == 0 && !gives_texts(); }
  bool gives_texts() const { return clock || truths || !categories.empty(); }
  /// From stored values to what they stand for.
  void decode(std::span<double> values) const;
  void blank(std::span<float> values) const;
  /// Of a decoded value.
  std::string spell(double value) const;

  std::vector<double> fills;  // stored values that mean "missing"
  double wrap = 0;         // added to a negative value of a type that stands in for an unsigned one
  double low = -HUGE_VAL;  // the valid range, before scaling
  double high = HUGE_VAL;
  double scale = 1;
  double offset = 0;
  Clock clock;
  bool truths = false;
  std::map<double, std::string> categories;

 private:
  using Lookup = std::function<Attribute(const char*)>;

  void read_valid_range(const Lookup& attribute, const Element& element, Rules rules);
  void read_flags(const Lookup& attribute, const ArrayStyle& style);
};

/// A variable as the library of its format offers it.
struct Stored {
  struct Slab {
    std::vector<std::size_t> start, count;
    std::size_t size = 1;
  };

  /// Sets `reversed` and `axis` by the extents.
  void orient_as_matlab(const ArrayStyle& style);

  Shape extents;          // the slowest first
  std::size_t axis = 0;   // which of them counts the samples
  bool reversed = false;  // the user knows them in the opposite order, as in MATLAB
  Shape chunks;           // the extents of the pieces that it is stored in, if any
  Element element;
  std::optional<Element> in_file;  // if `read` converts from another type
  Conventions conventions;
  std::function<void(const Slab&, void* elements)> read;
  std::function<std::vector<std::string>(const Slab&)> read_texts;  // instead, for any length
};

/// A `read_texts` for a `read` that gives C strings, each of which it must `release`.
inline auto texts_by_pointer(const decltype(Stored::read)& read, void (*release)(char*)) {
  return [=](const Stored::Slab& slab) {
    std::vector<char*> pointers(slab.size);
    read(slab, pointers.data());
    std::vector<std::string> texts;
    for (char* text : pointers) {
      texts.emplace_back(text == nullptr ? "" : text);
      release(text);
    }
    return texts;
  };
}

std::unique_ptr<Array> open_stored(const std::string& title, Stored stored,
                                   const ArrayStyle& style);

}  // namespace bcdnet::data
