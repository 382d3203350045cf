#include "data/arrays/netcdf_writer.hpp"

#include <fmt/format.h>
#include <netcdf.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "bcdnet/errors.hpp"

namespace bcdnet::data {
namespace {

NetcdfWriter::Type shortest_type(const std::vector<double>& numbers) {
  const auto is_integer = [](double x) { return std::abs(x) < 0x1p30 && x == std::floor(x); };
  const auto is_float = [](double x) {
    return std::isnan(x) || (std::abs(x) < 0x1p127 && static_cast<float>(x) == x);
  };
  if (std::ranges::all_of(numbers, is_integer)) return NetcdfWriter::Type::integer;
  return std::ranges::all_of(numbers, is_float) ? NetcdfWriter::Type::f32 : NetcdfWriter::Type::f64;
}

/// The library reads one number even for a scalar.
std::vector<std::size_t> as_sizes(const Shape& shape) {
  std::vector<std::size_t> sizes(shape.begin(), shape.end());
  sizes.push_back(1);
  return sizes;
}

class LibraryWriter : public NetcdfWriter {
 public:
  LibraryWriter(const std::string& path, std::string name) : name_(std::move(name)) {
    allow_hdf5_without_locks(path);
    int file = 0;
    require(nc_create(std::filesystem::canonical(path).c_str(), NC_NETCDF4 | NC_CLOBBER, &file));
    file_ = file;
  }
  ~LibraryWriter() override {
    if (file_ != kClosed) nc_close(file_);
  }

  void add(const Coordinate& coordinate) override {
    const auto& [name, dimensions, attributes, values] = coordinate;
    if (values.texts.empty()) {
      // A time in floats would be decoded in floats.
      const bool is_time = units_in(attributes).find(" since ") != std::string::npos;
      const Type type = shortest_type(values.numbers);
      const Type wider = is_time && type == Type::f32 ? Type::f64 : type;
      const int variable = declare(name, dimensions, type_id(wider), attributes);
      return require(nc_put_var_double(file_, variable, values.numbers.data()));
    }
    // As characters, since ncview knows no strings.
    std::size_t longest = 1;
    for (const std::string& text : values.texts) longest = std::max(longest, text.size());
    std::string padded;
    for (const std::string& text : values.texts)
      padded.append(text).append(longest - text.size(), 0);
    std::vector<Dimension> with_length = dimensions;
    with_length.push_back({fmt::format("string{}", longest), static_cast<std::int64_t>(longest)});
    const int variable = declare(name, with_length, NC_CHAR, attributes);
    put_attribute(variable, "_Encoding", "utf-8");
    require(nc_put_var_text(file_, variable, padded.data()));
  }

  int define(const std::string& name, const std::vector<Dimension>& dimensions, Type type,
             const Attributes& attributes) override {
    const int variable = declare(name, dimensions, type_id(type), attributes);
    const double fill = type == Type::integer ? NC_FILL_INT : kMissingValue;
    if (type != Type::text)
      require(nc_put_att_double(file_, variable, "_FillValue", type_id(type), 1, &fill));
    return variable;
  }

  void write(int variable, const Shape& start, const Shape& count,
             std::span<const double> numbers) override {
    const int status = nc_put_vara_double(file_, variable, as_sizes(start).data(),
                                          as_sizes(count).data(), numbers.data());
    if (status != NC_ERANGE) require(status);  // a number too large for a float is still stored
  }

  void write(int variable, const Shape& start, const Shape& count,
             std::span<const std::string> texts) override {
    std::vector<const char*> pointers;
    for (const std::string& text : texts) pointers.push_back(text.c_str());
    require(nc_put_vara_string(file_, variable, as_sizes(start).data(), as_sizes(count).data(),
                               pointers.data()));
  }

  void close() override { require(nc_close(std::exchange(file_, kClosed))); }

 private:
  static constexpr int kClosed = -1;

  static nc_type type_id(Type type) {
    constexpr std::array kIds{NC_INT, NC_FLOAT, NC_DOUBLE, NC_STRING};
    return kIds.at(static_cast<std::size_t>(type));
  }

  void require(int status) const {
    if (status != NC_NOERR)
      throw Error(fmt::format("cannot write {}: {}", name_, nc_strerror(status)));
  }

  void put_attribute(int variable, const std::string& key, const std::string& text) const {
    require(nc_put_att_text(file_, variable, key.c_str(), text.size(), text.data()));
  }

  int declare(const std::string& name, const std::vector<Dimension>& dimensions, nc_type type,
              const Attributes& attributes) {
    std::vector<int> ids;
    for (const auto& [dimension, size] : dimensions) {
      const auto [entry, is_new] = dimension_ids_.try_emplace({dimension, size});
      if (is_new) require(nc_def_dim(file_, dimension.c_str(), size, &entry->second));
      ids.push_back(entry->second);
    }
    int variable = 0;
    require(
        nc_def_var(file_, name.c_str(), type, static_cast<int>(ids.size()), ids.data(), &variable));
    for (const auto& [key, text] : attributes) put_attribute(variable, key, text);
    return variable;
  }

  std::string name_;
  int file_ = kClosed;
  std::map<std::pair<std::string, std::int64_t>, int> dimension_ids_;
};

}  // namespace

std::unique_ptr<NetcdfWriter> create_netcdf(const std::string& path, const std::string& name) {
  return std::make_unique<LibraryWriter>(path, name);
}

}  // namespace bcdnet::data
