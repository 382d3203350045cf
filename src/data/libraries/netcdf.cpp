// NetCDF, classic or not, through its library.
#include <netcdf.h>

#include <algorithm>
#include <filesystem>

#include "data/arrays/stored.hpp"
#include "data/refuse.hpp"
#include "support/text.hpp"

namespace bcdnet::data {
namespace {

using NetcdfName = std::array<char, NC_MAX_NAME + 1>;

void require_netcdf(int status, const std::string& place) {
  if (status != NC_NOERR)
    refuse(place, "the netCDF library cannot read it: {}", nc_strerror(status));
}

void free_netcdf_text(char* text) { nc_free_string(1, &text); }

Element netcdf_element(nc_type type) {
  Element element{Element::Kind::unsigned_integer, nctypelen(type)};
  if (type == NC_BYTE || type == NC_SHORT || type == NC_INT || type == NC_INT64)
    element.kind = Element::Kind::signed_integer;
  if (type == NC_FLOAT || type == NC_DOUBLE) element.kind = Element::Kind::floating;
  if (type == NC_CHAR || type == NC_STRING) element.kind = Element::Kind::byte_text;
  return element;
}

/// What an unwritten value reads as. By the format's guide, every value of a byte is data.
std::vector<double> default_fill(nc_type type) {
  static const std::map<nc_type, double> kFills{{NC_SHORT, NC_FILL_SHORT},
                                                {NC_USHORT, NC_FILL_USHORT},
                                                {NC_INT, NC_FILL_INT},
                                                {NC_UINT, NC_FILL_UINT},
                                                {NC_INT64, static_cast<double>(NC_FILL_INT64)},
                                                {NC_UINT64, static_cast<double>(NC_FILL_UINT64)},
                                                {NC_FLOAT, NC_FILL_FLOAT},
                                                {NC_DOUBLE, NC_FILL_DOUBLE}};
  return kFills.contains(type) ? std::vector{kFills.at(type)} : std::vector<double>();
}

struct NetcdfVariable {
  /// An enumeration's base, and any other type itself.
  nc_type plain(nc_type type) const {
    int kind = 0;
    nc_type base = type;
    if (type > NC_STRING) nc_inq_user_type(group, type, nullptr, nullptr, &base, nullptr, &kind);
    return kind == NC_ENUM ? base : type;
  }

  Attribute attribute(const char* name) const {
    nc_type type = NC_NAT;
    std::size_t count = 0;
    if (nc_inq_att(group, id, name, &type, &count) != NC_NOERR || plain(type) > NC_STRING ||
        (type == NC_STRING && count != 1))
      return {};
    if (char* text = nullptr; type == NC_STRING) {
      nc_get_att_string(group, id, name, &text);
      return {text == nullptr
                  ? ""
                  : std::unique_ptr<char, void (*)(char*)>(text, free_netcdf_text).get(),
              {}};
    }
    const Element element = netcdf_element(plain(type));
    std::string bytes(count * element.bytes, '\0');
    nc_get_att(group, id, name, bytes.data());
    if (type == NC_CHAR) return {bytes.substr(0, bytes.find('\0')), {}};
    return {"", decode_numbers(element, bytes), element.kind == Element::Kind::floating};
  }

  int group = 0;
  int id = NC_GLOBAL;
  nc_type stored_type = NC_NAT;
  std::vector<int> dimensions{};
  Shape extents{};
};

class NetcdfArchive : public Archive {
 public:
  explicit NetcdfArchive(std::string path) : path_(std::move(path)) {
    int file = 0;
    // The library would take a relative path such as "http://x" for an address.
    require(nc_open(std::filesystem::canonical(path_).c_str(), NC_NOWRITE, &file));
    closer_ = {nullptr, [file](void* /*nothing*/) { nc_close(file); }};
    is_netcdf = true;
    list(file, "");
    require_whole(file);
  }

  std::vector<int> dimensions_of(const std::string& name) const override {
    return variables_.contains(name) ? variables_.at(name).dimensions : std::vector<int>();
  }

  bool has_samples_last(const std::string& features, const std::string& labels) const override {
    const std::vector<int> own = dimensions_of(features);
    return own.front() != dimensions_of(labels).front() &&
           own.back() == dimensions_of(labels).front();
  }

  std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& style) const override {
    const std::string title = array_title(path_, name);
    const NetcdfVariable& variable = variables_.at(name);
    const nc_type type = variable.plain(variable.stored_type);
    if (type > NC_STRING) refuse(title, "it holds neither real numbers nor text");
    const bool declared = style.rules.believes_declarations();

    Stored stored;
    stored.extents = variable.extents;
    stored.element = netcdf_element(type);
    if (type == NC_CHAR && stored.extents.size() > 1 && stored.extents.back() > 0 &&
        !style.as_stored) {
      stored.element.bytes = stored.extents.back();  // the last dimension runs along a string
      stored.extents.pop_back();
    }
    const std::vector<int> along = dimensions_of(style.along);
    for (std::size_t axis = stored.extents.size(); declared && axis-- > 0;) {
      if (along.empty() ? style.samples_last && axis > stored.axis
                        : variable.dimensions[axis] == along[0])
        stored.axis = axis;
    }
    int storage = NC_CONTIGUOUS;
    std::vector<std::size_t> chunks(variable.dimensions.size());
    nc_inq_var_chunking(variable.group, variable.id, &storage, chunks.data());
    if (storage == NC_CHUNKED) stored.chunk = static_cast<std::int64_t>(chunks[stored.axis]);
    stored.read = [=, open = closer_, length = stored.element.bytes](Stored::Slab slab,
                                                                     void* elements) {
      slab.start.push_back(0);  // only strings of characters have this further dimension
      slab.count.push_back(length);
      require_netcdf(
          nc_get_vara(variable.group, variable.id, slab.start.data(), slab.count.data(), elements),
          title);
    };
    if (type == NC_STRING) stored.read_texts = texts_by_pointer(stored.read, free_netcdf_text);
    if (type == NC_STRING || type == NC_CHAR || style.as_stored)
      return open_stored(title, std::move(stored));

    int unfilled = 0;
    nc_inq_var_fill(variable.group, variable.id, &unfilled, nullptr);
    if (declared ? variable.attribute("_Unsigned").text != "true" : unfilled == 0)
      stored.conventions.fills = default_fill(type);
    stored.conventions.read([&](const char* key) { return variable.attribute(key); },
                            stored.element, style, title);
    NetcdfName member{};
    std::array<char, 8> value{};
    for (int i = 0; declared && type != variable.stored_type &&
                    nc_inq_enum_member(variable.group, variable.stored_type, i, member.data(),
                                       value.data()) == NC_NOERR;
         ++i)
      stored.conventions.categories[decode_numbers(stored.element, value)[0]] = member.data();
    return open_stored(title, std::move(stored));
  }

 private:
  void require(int status) const { require_netcdf(status, path_); }

  /// The coordinates of dimensions come first.
  void list(int group, const std::string& prefix) {
    int count = 0;
    require(nc_inq_nvars(group, &count));
    NetcdfName name{};
    NetcdfName dimension{};
    for (int id = NC_GLOBAL; id < count; ++id) {
      NetcdfVariable variable{group, id};
      for (const char* key : {"coordinates", "bounds", "climatology", "ancillary_variables"}) {
        const std::string listed = variable.attribute(key).text;
        for (const std::string_view other : split(listed, ' '))
          auxiliaries.insert(prefix + std::string(other));
      }
      int rank = 0;
      if (id != NC_GLOBAL) require(nc_inq_varndims(group, id, &rank));
      if (rank == 0) continue;
      variable.dimensions.resize(rank);
      require(nc_inq_var(group, id, name.data(), &variable.stored_type, nullptr,
                         variable.dimensions.data(), nullptr));
      for (std::size_t extent = 0; const int one : variable.dimensions) {
        require(nc_inq_dimlen(group, one, &extent));
        variable.extents.push_back(static_cast<std::int64_t>(extent));
      }
      require(nc_inq_dimname(group, variable.dimensions[0], dimension.data()));
      const std::string full = prefix + name.data();
      const bool coordinate = std::string_view(dimension.data()) == name.data();
      const std::string units = variable.attribute("units").text;
      if (coordinate || !variable.attribute("axis").text.empty() || units == "degrees_north" ||
          units == "degrees_east")
        auxiliaries.insert(full);
      names.insert(coordinate ? names.begin() + coordinates_++ : names.end(), full);
      variables_[full] = variable;
    }
    require(nc_inq_grps(group, &count, nullptr));
    std::vector<int> groups(count);
    require(nc_inq_grps(group, nullptr, groups.data()));
    for (const int inner : groups) {
      require(nc_inq_grpname(inner, name.data()));
      list(inner, prefix + name.data() + '/');
    }
  }

  /// The library reads the missing end of a classic file as zeros. So this adds up what the format
  /// stores: each number, and each name and list padded to four bytes.
  void require_whole(int file) const {
    int format = 0, dimensions = 0, variables = 0, records = 0;
    require(nc_inq_format(file, &format));
    if (format == NC_FORMAT_NETCDF4 || format == NC_FORMAT_NETCDF4_CLASSIC) return;
    require(nc_inq(file, &dimensions, &variables, nullptr, &records));
    const double word = format == NC_FORMAT_CDF5 ? 8 : 4;
    const auto padded = [](double bytes) { return 4 * std::ceil(bytes / 4); };
    NetcdfName name{};
    const auto named = [&] { return word + padded(std::string_view(name.data()).size()); };
    double bytes = 12 + 3 * word;
    for (int i = 0; i < dimensions && nc_inq_dimname(file, i, name.data()) == NC_NOERR; ++i)
      bytes += named() + word;
    std::vector<double> record;  // of each variable, in one
    for (int id = NC_GLOBAL; id < variables; ++id) {
      nc_type type = NC_NAT;
      std::size_t count = 0;
      for (int i = 0; nc_inq_attname(file, id, i, name.data()) == NC_NOERR; ++i) {
        require(nc_inq_att(file, id, name.data(), &type, &count));
        bytes += named() + 4 + word + padded(static_cast<double>(count) * nctypelen(type));
      }
      bytes += 4 + word;
      if (id == NC_GLOBAL) continue;
      require(nc_inq_var(file, id, name.data(), &type, nullptr, nullptr, nullptr));
      const std::vector<int> own = dimensions_of(name.data());
      bytes += named() + word * (own.size() + 2) + (format == NC_FORMAT_CLASSIC ? 8 : 12);
      double size = nctypelen(type);
      for (std::size_t i = 0; i < own.size(); ++i)
        size *= own[i] == records ? 1 : variables_.at(name.data()).extents[i];
      if (!own.empty() && own[0] == records)
        record.push_back(size);
      else
        bytes += padded(size);
    }
    std::size_t length = 0;
    if (!record.empty()) require(nc_inq_dimlen(file, records, &length));
    for (const double size : record) bytes += (record.size() > 1 ? padded(size) : size) * length;
    if (bytes > std::filesystem::file_size(path_) + 3.0)  // the last padding may be left out
      refuse(path_, "the file is truncated: its header announces {} bytes", bytes);
  }

  std::string path_;
  std::shared_ptr<void> closer_;
  std::map<std::string, NetcdfVariable> variables_;
  std::int64_t coordinates_ = 0;
};

}  // namespace

std::unique_ptr<Archive> open_netcdf(const std::string& path) {
  return std::make_unique<NetcdfArchive>(path);
}

}  // namespace bcdnet::data
