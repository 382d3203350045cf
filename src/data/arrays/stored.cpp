#include "data/arrays/stored.hpp"

#include <algorithm>

#include "data/cells/numbers.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

using Side = Arrangement::Side;

/// The samples along one dimension, and the cells as NumPy would flatten them.
Arrangement plain_arrangement(const Stored& stored, bool whole) {
  Arrangement arrangement;
  for (std::size_t axis = 0; axis < stored.extents.size(); ++axis) {
    (axis == stored.axis && !whole ? arrangement.samples : arrangement.cells)
        .push_back({static_cast<int>(axis), stored.extents[axis]});
  }
  if (stored.reversed) std::ranges::reverse(arrangement.cells);
  return arrangement;
}

Shape sizes_of(const std::vector<Side>& sides) {
  Shape sizes;
  for (const Side& side : sides) sizes.push_back(side.size);
  return sizes;
}

Shape arranged_shape(const Arrangement& arrangement) {
  Shape shape = sizes_of(arrangement.cells);
  double rows = 1;
  for (const Side& side : arrangement.samples) rows *= static_cast<double>(side.size);
  shape.insert(shape.begin(), static_cast<std::int64_t>(std::min(rows, 0x1p62)));
  return shape;
}

template <class T>
std::vector<T>& resized(Features& numbers, std::size_t size) {
  if (!std::holds_alternative<std::vector<T>>(numbers)) numbers.emplace<std::vector<T>>();
  std::get<std::vector<T>>(numbers).resize(size);
  return std::get<std::vector<T>>(numbers);
}

class StoredArray : public Array {
 public:
  StoredArray(const std::string& title, Stored stored, Arrangement arrangement)
      : Array(title, arranged_shape(arrangement)),
        stored_(std::move(stored)),
        arrangement_(std::move(arrangement)),
        samples_(sizes_of(arrangement_.samples)) {}

  bool is_decoded() const override {
    return stored_.reversed || stored_.conventions.changes_numbers();
  }
  Declared declared() const override {
    if (stored_.element.kind == Element::Kind::byte_text) return Declared::text;
    return stored_.conventions.categories.empty()
               ? stored_.in_file.value_or(stored_.element).short_float()
               : Declared::category;
  }

  std::int64_t best_rows() const override {
    constexpr std::int64_t kLongRun = 1 << 14;  // the libraries read ahead about as far
    std::int64_t best = 1;
    std::int64_t inner = 1;
    for (auto side = arrangement_.samples.rbegin(); side != arrangement_.samples.rend(); ++side) {
      if (side->axis != Arrangement::kLacking) {
        const bool is_fastest = side->axis + 1 == std::ssize(stored_.extents);
        const std::int64_t run = !stored_.chunks.empty() ? stored_.chunks[side->axis]
                                 : is_fastest && stored_.extents.size() > 1 ? kLongRun
                                                                            : 1;
        if (run > 1) best = inner * std::min(run, side->size);
      }
      inner *= side->size;
    }
    return std::max<std::int64_t>(best, 1);
  }

  void read(comm::Range range, Cells& cells) override {
    const std::int64_t unit = best_rows();
    const std::int64_t batch = unit * std::max<std::int64_t>((1 << 17) / (unit * width()), 1);
    Block block;
    std::vector<Strand> strands;
    for (std::int64_t first = range.begin; first < range.end;) {
      const std::int64_t most = std::min((first / batch + 1) * batch, range.end) - first;
      const std::int64_t count = Box(samples_, first, most).points;
      read_block({first, first + count}, block);
      strands.clear();
      for (const std::int64_t offset : block.cell_offsets) strands.push_back({&block, offset});
      append_strands(strands, count, cells);
      first += count;
    }
  }

  void read_block(comm::Range range, Block& block) override {
    const Box box(samples_, range.begin, range.size());
    Stored::Slab slab{std::vector<std::size_t>(stored_.extents.size()),
                      {stored_.extents.begin(), stored_.extents.end()}};
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      if (const int axis = arrangement_.samples[i].axis; axis != Arrangement::kLacking) {
        slab.start[axis] = box.start[i];
        slab.count[axis] = box.count[i];
      }
    }
    Shape strides(slab.count.size());
    for (std::size_t axis = strides.size(); axis-- > 0; slab.size *= slab.count[axis])
      strides[axis] = static_cast<std::int64_t>(slab.size);
    read_slab(slab, block);
    block.cell_offsets = offsets_along(arrangement_.cells, sample_shape(), strides);
    place_rows(box, strides, block);
  }

 private:
  static std::int64_t stride_of(const Side& side, const Shape& strides) {
    return side.axis == Arrangement::kLacking ? 0 : strides[side.axis];
  }

  static Shape offsets_along(const std::vector<Side>& sides, const Shape& counts,
                             const Shape& strides) {
    std::vector<Shape> steps;
    for (const Side& side : sides) {
      const std::int64_t count = counts[steps.size()];
      Shape& own = steps.emplace_back(count);
      for (std::int64_t i = 0; i < std::ssize(own); ++i)
        own[i] = (side.order.empty() ? i : side.order[i]) * stride_of(side, strides);
    }
    return offsets_in_box(steps);
  }

  void place_rows(const Box& box, const Shape& strides, Block& block) const {
    bool evenly = true;
    std::int64_t inner = 1;
    for (std::size_t i = samples_.size(); i-- > 0; inner *= box.count[i]) {
      if (box.count[i] == 1) continue;
      const std::int64_t stride = stride_of(arrangement_.samples[i], strides);
      if (inner == 1) block.row_step = stride;
      evenly = evenly && stride == inner * block.row_step;
    }
    block.row_offsets = evenly ? Shape() : offsets_along(arrangement_.samples, box.count, strides);
  }

  void read_slab(const Stored::Slab& slab, Block& block) const {
    if (stored_.read_texts) {
      block.texts = stored_.read_texts(slab);
      return;
    }
    const Element& element = stored_.element;
    const Conventions& conventions = stored_.conventions;
    const bool stays_float =
        element.short_float() == Declared::float32 && conventions.only_blanks();
    if (std::visit([&](const auto& all) { return all.size() < slab.size; }, block.numbers)) {
      const auto bytes = static_cast<double>(element.bytes + (stays_float ? 0 : sizeof(double)));
      require_memory(static_cast<double>(slab.size) * bytes, name());
    }
    if (stays_float) {
      std::vector<float>& floats = resized<float>(block.numbers, slab.size);
      stored_.read(slab, floats.data());
      return conventions.blank(floats);
    }
    if (element.kind == Element::Kind::floating && element.bytes == sizeof(double)) {
      stored_.read(slab, resized<double>(block.numbers, slab.size).data());
    } else {
      std::vector<char> bytes(slab.size * element.bytes);
      stored_.read(slab, bytes.data());
      if (declared() == Declared::text) {
        block.texts = decode_texts(element, bytes, {});
        return;
      }
      block.numbers = decode_numbers(element, bytes);
    }
    auto& values = std::get<std::vector<double>>(block.numbers);
    conventions.decode(values);
    block.texts.clear();
    if (conventions.gives_texts()) {
      for (const double value : values) block.texts.push_back(conventions.spell(value));
    } else if (std::ranges::all_of(values, [](double x) { return fits_float(x); })) {
      // Then floats beside them need not pass through doubles.
      block.numbers = std::vector<float>(values.begin(), values.end());
    }
  }

  Stored stored_;
  Arrangement arrangement_;
  Shape samples_;
};

}  // namespace

void Stored::orient_as_matlab(const ArrayStyle& style) {
  reversed = true;
  axis = style.samples_last ? 0 : extents.size() - 1;
  if (extents.size() != 2 || (extents[0] != 1 && extents[1] != 1)) return;
  const std::size_t along = extents[0] == 1 ? 1 : 0;
  axis = extents[along] == style.width ? 1 - along : along;
}

std::unique_ptr<Array> open_stored(const std::string& title, Stored stored,
                                   const ArrayStyle& style) {
  if (stored.extents.empty() && !style.whole && !style.arrangement)
    refuse(title, "it is a single value, not an array of samples");
  Arrangement arrangement =
      style.arrangement ? *style.arrangement : plain_arrangement(stored, style.whole);
  return std::make_unique<StoredArray>(title, std::move(stored), std::move(arrangement));
}

}  // namespace bcdnet::data
