#include "data/arrays/stored.hpp"

#include <algorithm>
#include <numeric>

#include "data/limits.hpp"

namespace bcdnet::data {
namespace {

/// The stored dimensions in the order of ours: that of the samples, and then the user's order.
std::vector<std::size_t> axes_of(const Stored& stored) {
  std::vector<std::size_t> axes(stored.extents.size());
  std::iota(axes.begin(), axes.end(), 0);
  if (stored.reversed) std::ranges::reverse(axes);
  std::stable_partition(axes.begin(), axes.end(),
                        [&](std::size_t axis) { return axis == stored.axis; });
  return axes;
}

class StoredArray : public Array {
 public:
  StoredArray(const std::string& title, Shape extents, Stored stored)
      : Array(title, std::move(extents)), stored_(std::move(stored)), axes_(axes_of(stored_)) {}

  bool is_decoded() const override {
    return stored_.reversed || stored_.conventions.changes_numbers();
  }
  Declared declared() const override {
    if (stored_.element.kind == Element::Kind::byte_text) return Declared::text;
    return stored_.conventions.categories.empty()
               ? stored_.in_file.value_or(stored_.element).short_float()
               : Declared::category;
  }

  void read(comm::Range range, Cells& cells) override {
    const std::int64_t unit = std::clamp<std::int64_t>(stored_.chunk, 1, rows());
    const std::int64_t batch = unit * std::max<std::int64_t>((1 << 17) / (unit * width()), 1);
    for (std::int64_t first = range.begin; first < range.end;) {
      const std::int64_t count = std::min((first / batch + 1) * batch, range.end) - first;
      Stored::Slab slab{std::vector<std::size_t>(axes_.size()),
                        {stored_.extents.begin(), stored_.extents.end()},
                        static_cast<std::size_t>(count * width())};
      slab.start[stored_.axis] = std::exchange(first, first + count);
      slab.count[stored_.axis] = count;
      read_slab(slab, cells);
    }
  }

 private:
  void read_slab(const Stored::Slab& slab, Cells& cells) const {
    if (stored_.read_texts) return cells.append_texts(by_sample(stored_.read_texts(slab), slab));
    require_memory(static_cast<double>(slab.size) * static_cast<double>(stored_.element.bytes + 8),
                   name());
    std::vector<char> bytes(slab.size * stored_.element.bytes);
    stored_.read(slab, bytes.data());
    if (declared() == Declared::text) {
      cells.append_texts(by_sample(decode_texts(stored_.element, bytes, cells), slab));
    } else {
      stored_.conventions.append(by_sample(decode_numbers(stored_.element, bytes), slab), cells);
    }
  }

  /// Reorders a slab so that each sample is flattened as NumPy would flatten it.
  template <class T>
  std::vector<T> by_sample(std::vector<T> values, const Stored::Slab& slab) const {
    if (std::ranges::is_sorted(axes_)) return values;
    std::vector<std::size_t> strides(axes_.size());
    std::exclusive_scan(slab.count.rbegin(), slab.count.rend(), strides.rbegin(), std::size_t{1},
                        std::multiplies());
    std::vector<std::size_t> offsets{0};
    for (const std::size_t axis : std::span(axes_).subspan(1)) {
      for (const std::size_t offset : std::exchange(offsets, {})) {
        for (std::size_t i = 0; i < slab.count[axis]; ++i)
          offsets.push_back(offset + i * strides[axis]);
      }
    }
    std::vector<T> ordered;
    ordered.reserve(values.size());
    for (std::size_t sample = 0; sample < slab.count[stored_.axis]; ++sample) {
      for (const std::size_t offset : offsets)
        ordered.push_back(std::move(values[sample * strides[stored_.axis] + offset]));
    }
    return ordered;
  }

  Stored stored_;
  std::vector<std::size_t> axes_;
};

}  // namespace

void Stored::orient_as_matlab(const ArrayStyle& style) {
  reversed = true;
  axis = style.samples_last ? 0 : extents.size() - 1;
  if (extents.size() != 2 || (extents[0] != 1 && extents[1] != 1)) return;
  const std::size_t along = extents[0] == 1 ? 1 : 0;
  axis = extents[along] == style.width ? 1 - along : along;
}

std::unique_ptr<Array> open_stored(const std::string& title, Stored stored) {
  Shape shape;
  for (const std::size_t axis : axes_of(stored)) shape.push_back(stored.extents[axis]);
  return std::make_unique<StoredArray>(title, std::move(shape), std::move(stored));
}

}  // namespace bcdnet::data
