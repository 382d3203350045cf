#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "data/grids/sample_grid.hpp"

namespace bcdnet::data {

/// Writes a NetCDF-4 file. Its functions throw Error with the file's name and the cause.
class NetcdfWriter {
 public:
  enum class Type { integer, f32, f64, text };

  NetcdfWriter() = default;
  NetcdfWriter(const NetcdfWriter&) = delete;
  NetcdfWriter& operator=(const NetcdfWriter&) = delete;
  virtual ~NetcdfWriter() = default;

  /// In the shortest type that holds its values.
  virtual void add(const Coordinate& coordinate) = 0;
  /// Returns the variable's number. What is never written is missing.
  virtual int define(const std::string& name, const std::vector<Dimension>& dimensions, Type type,
                     const Attributes& attributes) = 0;
  virtual void write(int variable, const Shape& start, const Shape& count,
                     std::span<const double> numbers) = 0;
  virtual void write(int variable, const Shape& start, const Shape& count,
                     std::span<const std::string> texts) = 0;
  virtual void close() = 0;
};

/// Writes at `path`, and calls the file `name`. Names of variables must be distinct, and like those
/// of dimensions legal.
std::unique_ptr<NetcdfWriter> create_netcdf(const std::string& path, const std::string& name);

}  // namespace bcdnet::data
