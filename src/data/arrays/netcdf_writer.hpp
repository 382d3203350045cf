#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "data/grids/sample_grid.hpp"

namespace bcdnet::data {

/// Names must be legal in NetCDF, and those of variables distinct.
struct NetcdfContents {
  enum class Type { integer, f32, f64, text };

  /// What is never written of it is missing.
  struct Variable {
    std::string name;
    std::vector<Dimension> dimensions;
    Attributes attributes;
    Type type = Type::f64;
    std::int64_t text_bytes = 1;  // of the longest text
  };

  std::vector<Coordinate> coordinates;  // each gets the shortest type that holds its values
  std::vector<Variable> variables;
};

/// Its functions throw Error with the file's name and the cause.
class NetcdfWriter {
 public:
  NetcdfWriter() = default;
  NetcdfWriter(const NetcdfWriter&) = delete;
  NetcdfWriter& operator=(const NetcdfWriter&) = delete;
  virtual ~NetcdfWriter() = default;

  /// A box of one of the contents' `variables`.
  virtual void write(std::size_t variable, const Shape& start, const Shape& count,
                     std::span<const double> numbers) = 0;
  virtual void write(std::size_t variable, const Shape& start, const Shape& count,
                     std::span<const std::string> texts) = 0;
  virtual void close() = 0;
};

/// Writes the header and the coordinates at `path`, and calls the file `name`.
std::unique_ptr<NetcdfWriter> create_netcdf(const std::string& path, const std::string& name,
                                            const NetcdfContents& contents);

}  // namespace bcdnet::data
