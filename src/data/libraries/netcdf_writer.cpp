// Writes NetCDF's classic formats. Every tool reads them, they need no locks, and after a full disk
// the HDF5 library would crash as the program ends.
#include "data/arrays/netcdf_writer.hpp"

#include <fmt/format.h>
#include <netcdf.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "bcdnet/errors.hpp"
#include "data/cells/numbers.hpp"

namespace bcdnet::data {
namespace {

using OutputType = NetcdfContents::Type;
using OutputVariable = NetcdfContents::Variable;

OutputType shortest_type(const Coordinate& coordinate) {
  const auto is_integer = [](double x) { return std::abs(x) < 0x1p30 && x == std::floor(x); };
  if (!coordinate.values.texts.empty()) return OutputType::text;
  if (std::ranges::all_of(coordinate.values.numbers, is_integer)) return OutputType::integer;
  // A time in floats would be decoded in floats.
  const bool is_time = units_in(coordinate.attributes).find(" since ") != std::string::npos;
  return !is_time && std::ranges::all_of(coordinate.values.numbers, fits_float) ? OutputType::f32
                                                                                : OutputType::f64;
}

OutputVariable variable_for(const Coordinate& coordinate) {
  OutputVariable variable{coordinate.name, coordinate.dimensions, coordinate.attributes,
                          shortest_type(coordinate)};
  for (const std::string& text : coordinate.values.texts)
    variable.text_bytes = std::max(variable.text_bytes, std::ssize(text));
  return variable;
}

nc_type type_id(OutputType type) {
  constexpr std::array kIds{NC_INT, NC_FLOAT, NC_DOUBLE, NC_CHAR};
  return kIds.at(static_cast<std::size_t>(type));
}

bool needs_cdf5(const OutputVariable& variable) {
  constexpr double kMostBytesOfCdf2 = 0x1p31;
  auto bytes = static_cast<double>(variable.text_bytes * nctypelen(type_id(variable.type)));
  for (const Dimension& one : variable.dimensions) bytes *= static_cast<double>(one.size);
  return bytes >= kMostBytesOfCdf2;
}

/// With one more side: a text's characters, or else one that the library does not look at.
std::vector<std::size_t> with_last(const Shape& shape, std::size_t last) {
  std::vector<std::size_t> sizes(shape.begin(), shape.end());
  sizes.push_back(last);
  return sizes;
}

class LibraryWriter : public NetcdfWriter {
 public:
  explicit LibraryWriter(std::string name) : name_(std::move(name)) {}
  ~LibraryWriter() override {
    if (file_ != kClosed) nc_abort(file_);
  }

  void create(const std::string& path, const NetcdfContents& contents) {
    first_own_ = contents.coordinates.size();
    std::ranges::transform(contents.coordinates, std::back_inserter(variables_), variable_for);
    variables_.insert(variables_.end(), contents.variables.begin(), contents.variables.end());
    const int format = std::ranges::any_of(variables_, needs_cdf5) ? NC_CDF5 : NC_64BIT_OFFSET;
    int file = 0;
    require(nc_create(std::filesystem::canonical(path).c_str(), format | NC_CLOBBER, &file));
    file_ = file;
    for (std::size_t i = 0; i < variables_.size(); ++i) declare(variables_[i], i >= first_own_);
    require(nc_enddef(file_));
    for (int id = 0; const Coordinate& coordinate : contents.coordinates) {
      const auto& [numbers, texts, type] = coordinate.values;
      require(texts.empty() ? nc_put_var_double(file_, id, numbers.data())
                            : nc_put_var_text(file_, id, padded(id, texts).data()));
      ++id;
    }
  }

  void write(std::size_t variable, const Shape& start, const Shape& count,
             std::span<const double> numbers) override {
    const int status = nc_put_vara_double(file_, id_of(variable), with_last(start, 0).data(),
                                          with_last(count, 1).data(), numbers.data());
    if (status != NC_ERANGE) require(status);  // only the numbers too large for a float are lost
  }

  void write(std::size_t variable, const Shape& start, const Shape& count,
             std::span<const std::string> texts) override {
    const int id = id_of(variable);
    require(nc_put_vara_text(file_, id, with_last(start, 0).data(),
                             with_last(count, variables_[id].text_bytes).data(),
                             padded(id, texts).data()));
  }

  void close() override {
    require(nc_sync(file_));  // closing alone passes over a failure to write the last bytes
    require(nc_close(std::exchange(file_, kClosed)));
  }

 private:
  static constexpr int kClosed = -1;

  int id_of(std::size_t variable) const { return static_cast<int>(first_own_ + variable); }

  void require(int status) const {
    if (status != NC_NOERR)
      throw Error(fmt::format("cannot write {}: {}", name_, nc_strerror(status)));
  }

  std::string padded(int id, std::span<const std::string> texts) const {
    std::string bytes;
    for (const std::string& text : texts)
      bytes.append(text).append(variables_[id].text_bytes - text.size(), '\0');
    return bytes;
  }

  void declare(const OutputVariable& variable, bool may_be_missing) {
    auto [name, dimensions, attributes, type, text_bytes] = variable;
    if (type == OutputType::text) {
      dimensions.push_back({fmt::format("string{}", text_bytes), text_bytes});
      attributes["_Encoding"] = "utf-8";
    }
    std::vector<int> ids;
    for (const auto& [dimension, size] : dimensions) {
      const auto [entry, is_new] = dimension_ids_.try_emplace({dimension, size});
      if (is_new) require(nc_def_dim(file_, dimension.c_str(), size, &entry->second));
      ids.push_back(entry->second);
    }
    int id = 0;
    require(nc_def_var(file_, name.c_str(), type_id(type), static_cast<int>(ids.size()), ids.data(),
                       &id));
    for (const auto& [key, text] : attributes)
      require(nc_put_att_text(file_, id, key.c_str(), text.size(), text.data()));
    const double fill = type == OutputType::integer ? NC_FILL_INT : kMissingValue;
    if (may_be_missing && type != OutputType::text)
      require(nc_put_att_double(file_, id, "_FillValue", type_id(type), 1, &fill));
  }

  std::string name_;
  int file_ = kClosed;
  std::vector<OutputVariable> variables_;  // by the library's number; the coordinates come first
  std::size_t first_own_ = 0;
  std::map<std::pair<std::string, std::int64_t>, int> dimension_ids_;
};

}  // namespace

std::unique_ptr<NetcdfWriter> create_netcdf(const std::string& path, const std::string& name,
                                            const NetcdfContents& contents) {
  auto writer = std::make_unique<LibraryWriter>(name);
  writer->create(path, contents);
  return writer;
}

}  // namespace bcdnet::data
