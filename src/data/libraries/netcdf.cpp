// NetCDF, classic or not, through its library.
#include <netcdf.h>

#include <algorithm>
#include <filesystem>
#include <numeric>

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

  /// Where a variable ends before its unlimited dimension does, the library packs the values that
  /// there are and then adds the fill. That is right only if nothing precedes this dimension. So
  /// where the slab ends in the fill, each index of the earlier dimensions is read on its own.
  int read(const Stored::Slab& slab, std::size_t element_bytes, char* elements) const {
    const auto get = [&](const Stored::Slab& some, char* to) {
      return nc_get_vara(group, id, some.start.data(), some.count.data(), to);
    };
    const std::size_t bytes = slab.size * element_bytes;
    if (last_unlimited == 0) return get(slab, elements);
    if (unlimited == 1 && stored_type < NC_STRING) {
      const int status = get(slab, elements);
      std::array<char, sizeof(double)> fill{};
      int unfilled = 0;
      nc_inq_var_fill(group, id, &unfilled, fill.data());
      const int size = nctypelen(stored_type);
      if (status != NC_NOERR ||
          (unfilled == 0 && !std::equal(elements + bytes - size, elements + bytes, fill.data())))
        return status;
    }
    const std::size_t runs = std::accumulate(
        slab.count.begin(), slab.count.begin() + last_unlimited, std::size_t{1}, std::multiplies());
    Stored::Slab one = slab;
    for (std::size_t run = 0; run < runs; ++run) {
      for (std::size_t axis = last_unlimited, rest = run; axis-- > 0; rest /= slab.count[axis]) {
        one.start[axis] = slab.start[axis] + rest % slab.count[axis];
        one.count[axis] = 1;
      }
      if (const int status = get(one, elements + run * (bytes / runs))) return status;
    }
    return NC_NOERR;
  }

  int group = 0;
  int id = NC_GLOBAL;
  nc_type stored_type = NC_NAT;
  std::vector<int> dimensions{};
  Shape extents{};
  bool holds_strings = false;  // of characters, along its last dimension
  int unlimited = 0;           // how many of its dimensions are
  std::size_t last_unlimited = 0;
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
    name_dimensions();
    require_whole(file);
  }

  Attribute attribute(const std::string& name, const char* key) const override {
    return variables_.contains(name) ? variables_.at(name).attribute(key) : Attribute();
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
    if (variable.holds_strings && !style.as_stored) {
      stored.element.bytes = stored.extents.back();
      stored.extents.pop_back();
    }
    int storage = NC_CONTIGUOUS;
    std::vector<std::size_t> chunks(variable.dimensions.size() + 1);
    nc_inq_var_chunking(variable.group, variable.id, &storage, chunks.data());
    if (storage == NC_CHUNKED) stored.chunks.assign(chunks.begin(), chunks.end());
    const std::size_t bytes = type == NC_STRING ? sizeof(char*) : stored.element.bytes;
    stored.read = [=, open = closer_](Stored::Slab slab, void* elements) {
      slab.start.push_back(0);  // only strings of characters have this further dimension
      slab.count.push_back(bytes);
      require_netcdf(variable.read(slab, bytes, static_cast<char*>(elements)), title);
    };
    if (type == NC_STRING) stored.read_texts = texts_by_pointer(stored.read, free_netcdf_text);
    if (type == NC_STRING || type == NC_CHAR || style.as_stored)
      return open_stored(title, std::move(stored), style);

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
    return open_stored(title, std::move(stored), style);
  }

 private:
  struct Listed {
    std::string prefix;  // of the group that defines it
    std::string name;
    std::int64_t size = 0;
    bool is_unlimited = false;
  };

  void require(int status) const { require_netcdf(status, path_); }

  void list_dimensions(int group, const std::string& prefix) {
    int count = 0;
    require(nc_inq_dimids(group, &count, nullptr, 0));
    std::vector<int> ids(count);
    require(nc_inq_dimids(group, &count, ids.data(), 0));
    NetcdfName name{};
    for (std::size_t size = 0; const int id : ids) {
      require(nc_inq_dim(group, id, name.data(), &size));
      listed_[id] = {prefix, name.data(), static_cast<std::int64_t>(size)};
    }
    require(nc_inq_unlimdims(group, &count, ids.data()));
    for (const int id : std::span(ids).first(count)) listed_[id].is_unlimited = true;
  }

  /// Tells strings from characters, and gives each dimension a name that no other has.
  void name_dimensions() {
    std::set<int> of_values;
    for (const auto& [name, variable] : variables_) {
      const std::vector<int>& own = variable.dimensions;
      const bool characters = variable.stored_type == NC_CHAR && !own.empty();
      of_values.insert(own.begin(), own.end() - (characters ? 1 : 0));
    }
    std::multiset<std::string> short_names;
    for (const auto& [id, listed] : listed_) short_names.insert(listed.name);
    for (const std::string& name : names) {
      NetcdfVariable& variable = variables_.at(name);
      std::span<const int> ids = variable.dimensions;
      variable.holds_strings = variable.stored_type == NC_CHAR && !ids.empty() &&
                               variable.extents.back() > 0 &&
                               (ids.size() > 1 || !of_values.contains(ids[0]));
      if (variable.holds_strings) ids = ids.first(ids.size() - 1);
      std::vector<Dimension>& own = dimensions[name];
      for (const int id : ids) {
        const Listed& listed = listed_[id];
        const bool is_shared = short_names.count(listed.name) > 1;
        own.push_back({(is_shared ? listed.prefix : "") + listed.name, listed.size});
      }
      if (ids.empty()) scalars.insert(name);
      if (variable.holds_strings || variable.stored_type == NC_STRING) strings.insert(name);
      if (ids.size() == 1 && name.substr(name.rfind('/') + 1) == listed_[ids[0]].name)
        coordinates.emplace(own[0].name, name);
    }
  }

  void list(int group, const std::string& prefix) {
    list_dimensions(group, prefix);
    variables_[prefix] = {group};
    int count = 0;
    require(nc_inq_nvars(group, &count));
    NetcdfName name{};
    for (int id = 0; id < count; ++id) {
      NetcdfVariable variable{group, id};
      int rank = 0;
      require(nc_inq_varndims(group, id, &rank));
      variable.dimensions.resize(rank);
      require(nc_inq_var(group, id, name.data(), &variable.stored_type, nullptr,
                         variable.dimensions.data(), nullptr));
      for (const int one : variable.dimensions) {
        if (listed_[one].is_unlimited) {
          ++variable.unlimited;
          variable.last_unlimited = variable.extents.size();
        }
        variable.extents.push_back(listed_[one].size);
      }
      const std::string full = prefix + name.data();
      const bool coordinate = rank > 0 && listed_[variable.dimensions[0]].name == name.data();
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
    int format = 0, sides = 0, variables = 0, records = 0;
    require(nc_inq_format(file, &format));
    if (format == NC_FORMAT_NETCDF4 || format == NC_FORMAT_NETCDF4_CLASSIC) return;
    require(nc_inq(file, &sides, &variables, nullptr, &records));
    const double word = format == NC_FORMAT_CDF5 ? 8 : 4;
    const auto padded = [](double bytes) { return 4 * std::ceil(bytes / 4); };
    NetcdfName name{};
    const auto named = [&] { return word + padded(std::string_view(name.data()).size()); };
    double bytes = 12 + 3 * word;
    for (int i = 0; i < sides && nc_inq_dimname(file, i, name.data()) == NC_NOERR; ++i)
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
      const std::vector<int>& own = variables_.at(name.data()).dimensions;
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
  std::map<int, Listed> listed_;
  std::map<std::string, NetcdfVariable> variables_;  // and groups, for their attributes
  std::int64_t coordinates_ = 0;
};

}  // namespace

std::unique_ptr<Archive> open_netcdf(const std::string& path) {
  return std::make_unique<NetcdfArchive>(path);
}

}  // namespace bcdnet::data
