// The caller's own variables, as those of a NetCDF file.
#include <algorithm>
#include <numeric>

#include "data/arrays/stored.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

template <class T>
void copy_slab(std::span<const T> values, const Shape& shape, const Stored::Slab& slab, T* out) {
  // The last sides, as far as they adjoin in memory, are copied at once.
  std::size_t outer = shape.size();
  std::int64_t run = 1;
  std::int64_t stride = 1;
  std::int64_t first = 0;
  for (; outer > 0 && run == stride; stride *= shape[outer]) {
    --outer;
    run *= static_cast<std::int64_t>(slab.count[outer]);
    first += static_cast<std::int64_t>(slab.start[outer]) * stride;
  }
  std::vector<std::vector<std::int64_t>> sides(outer);
  for (; outer-- > 0; stride *= shape[outer]) {
    for (std::size_t i = 0; i < slab.count[outer]; ++i)
      sides[outer].push_back(static_cast<std::int64_t>(slab.start[outer] + i) * stride);
  }
  for (const std::int64_t offset : offsets_in_box(sides))
    out = std::copy_n(&values[first + offset], run, out);
}

class MemoryArchive : public Archive {
 public:
  MemoryArchive(const std::vector<::bcdnet::Variable>& variables, std::string path)
      : path_(std::move(path)) {
    is_netcdf = true;
    for (const ::bcdnet::Variable& variable : variables) add(variable);
    std::stable_partition(names.begin(), names.end(),
                          [&](const auto& name) { return coordinates.contains(name); });
  }

  Attribute attribute(const std::string& name, const char* key) const override {
    if (!variables_.contains(name) || !variables_.at(name)->attributes.contains(key)) return {};
    const auto& value = variables_.at(name)->attributes.at(key);
    if (const auto* text = std::get_if<std::string>(&value)) return {*text, {}};
    return {"", std::get<std::vector<double>>(value), true};
  }

  std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& style) const override {
    const std::string title = array_title(path_, name);
    const ::bcdnet::Variable& variable = *variables_.at(name);
    Stored stored;
    stored.extents = variable.shape;
    std::visit(
        [&]<class T>(std::span<const T> values) {
          if constexpr (std::is_same_v<T, std::string>) {
            stored.element.kind = Element::Kind::byte_text;
            stored.read_texts = [values, shape = variable.shape](const Stored::Slab& slab) {
              std::vector<std::string> some(slab.size);
              copy_slab(values, shape, slab, some.data());
              return some;
            };
          } else {
            stored.element = {Element::Kind::floating, sizeof(T)};
            stored.read = [values, shape = variable.shape](const Stored::Slab& slab, void* out) {
              copy_slab(values, shape, slab, static_cast<T*>(out));
            };
            stored.conventions.read([&](const char* key) { return attribute(name, key); },
                                    stored.element, style, title);
          }
        },
        variable.values);
    return open_stored(title, std::move(stored), style);
  }

 private:
  void add(const ::bcdnet::Variable& variable) {
    const std::string title = array_title(path_, variable.name);
    if (!variables_.emplace(variable.name, &variable).second) refuse(title, "it is given twice");
    const double points =
        std::accumulate(variable.shape.begin(), variable.shape.end(), 1.0, std::multiplies());
    if (variable.dimensions.size() != variable.shape.size() ||
        points !=
            std::visit([](auto all) { return static_cast<double>(all.size()); }, variable.values))
      refuse(title, "its dimensions, its shape and the count of its values do not match");
    std::vector<Dimension>& own = dimensions[variable.name];
    for (const std::string& dimension : variable.dimensions) {
      const std::int64_t size = variable.shape[own.size()];
      if (dimension.empty() || size < 0 || sizes_.emplace(dimension, size).first->second != size)
        refuse(title, "each dimension needs a name, and one size in all variables");
      own.push_back({dimension, size});
    }
    names.push_back(variable.name);
    if (std::holds_alternative<std::span<const std::string>>(variable.values))
      strings.insert(variable.name);
    if (own.empty()) scalars.insert(variable.name);
    if (own.size() == 1 && own[0].name == variable.name) coordinates[variable.name] = variable.name;
  }

  std::string path_;
  std::map<std::string, const ::bcdnet::Variable*> variables_;
  std::map<std::string, std::int64_t> sizes_;
};

}  // namespace

std::unique_ptr<Archive> open_in_memory(const std::vector<::bcdnet::Variable>& variables,
                                        const std::string& path) {
  return std::make_unique<MemoryArchive>(variables, path);
}

}  // namespace bcdnet::data
