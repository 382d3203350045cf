#include "data/arrays/block.hpp"

#include <algorithm>
#include <utility>

namespace bcdnet::data {
namespace {

/// Neighbouring columns that lie in one block.
struct Bundle {
  const Block* block;
  std::int64_t first_column;
  std::vector<std::int64_t> offsets{};
  bool adjoin = true;  // in the block too
};

std::vector<Bundle> bundles_of(std::span<const Strand> strands) {
  std::vector<Bundle> bundles;
  for (std::int64_t column = 0; const auto& [block, offset] : strands) {
    if (bundles.empty() || bundles.back().block != block) bundles.push_back({block, column});
    Bundle& last = bundles.back();
    last.adjoin = last.adjoin && (last.offsets.empty() || offset == last.offsets.back() + 1);
    last.offsets.push_back(offset);
    ++column;
  }
  return bundles;
}

/// `tile` has rows of `width`, the first of which is the block's row `first`.
template <class From, class To>
void copy_bundle(const Bundle& bundle, const From* values, std::int64_t first, std::int64_t rows,
                 std::int64_t width, To* tile) {
  constexpr std::int64_t kWorthARun = 8;
  const Block& block = *bundle.block;
  const std::int64_t count = std::ssize(bundle.offsets);
  tile += bundle.first_column;
  if (bundle.adjoin && count >= kWorthARun) {
    for (std::int64_t row = 0; row < rows; ++row)
      std::copy_n(values + block.offset_of(first + row) + bundle.offsets[0], count,
                  tile + row * width);
    return;
  }
  for (const std::int64_t offset : bundle.offsets) {
    if (const std::int64_t step = block.row_step; block.row_offsets.empty()) {
      const From* from = values + offset + first * step;
      for (std::int64_t row = 0; row < rows; ++row) tile[row * width] = from[row * step];
    } else {
      const std::int64_t* at = block.row_offsets.data() + first;
      for (std::int64_t row = 0; row < rows; ++row) tile[row * width] = values[offset + at[row]];
    }
    ++tile;
  }
}

template <class T>
void append_bundles(const std::vector<Bundle>& bundles, std::int64_t rows, Cells& cells) {
  // A tile stays in the cache, but has rows enough to use whole lines of a transposed block.
  constexpr std::int64_t kCachedValues = 1 << 12;
  constexpr std::int64_t kRowsOfLines = 32;
  const std::int64_t width = cells.width;
  const std::int64_t tile_rows = std::min(
      {rows, std::max(kCachedValues / width, kRowsOfLines), (std::int64_t{1} << 20) / width + 1});
  std::vector<T> tile(tile_rows * width);
  for (std::int64_t first = 0; first < rows; first += tile_rows) {
    const std::int64_t count = std::min(tile_rows, rows - first);
    const std::int64_t before = cells.rows;
    for (const Bundle& bundle : bundles) {
      const Block& block = *bundle.block;
      if (block.texts.empty()) {
        std::visit(
            [&](const auto& all) {
              copy_bundle(bundle, all.data(), first, count, width, tile.data());
            },
            block.numbers);
        continue;
      }
      for (std::int64_t row = 0; row < count; ++row) {
        cells.rows = before + row;
        for (std::int64_t column = bundle.first_column; const auto offset : bundle.offsets) {
          tile[row * width + column] =
              static_cast<T>(cells.interpret(column, Strand{&block, offset}.text(first + row)));
          ++column;
        }
      }
    }
    cells.values.append(std::span<const T>(tile).first(count * width));
    cells.rows = before + count;
  }
}

}  // namespace

void append_strands(std::span<const Strand> strands, std::int64_t rows, Cells& cells) {
  if (strands.empty() || rows == 0) return;
  const std::vector<Bundle> bundles = bundles_of(strands);
  const auto fits_floats = [](const Bundle& bundle) {
    return bundle.block->texts.empty() &&
           !std::holds_alternative<std::vector<double>>(bundle.block->numbers);
  };
  std::ranges::all_of(bundles, fits_floats) ? append_bundles<float>(bundles, rows, cells)
                                            : append_bundles<double>(bundles, rows, cells);
}

std::vector<std::int64_t> offsets_in_box(const std::vector<std::vector<std::int64_t>>& sides) {
  std::vector<std::int64_t> offsets{0};
  for (const std::vector<std::int64_t>& side : sides) {
    const std::vector<std::int64_t> outer = std::exchange(offsets, {});
    offsets.reserve(outer.size() * side.size());
    for (const std::int64_t offset : outer) {
      for (const std::int64_t step : side) offsets.push_back(offset + step);
    }
  }
  return offsets;
}

Box::Box(std::span<const std::int64_t> extents, std::int64_t first, std::int64_t most)
    : start(extents.size()), count(extents.size(), 1) {
  bool grows = true;  // the later sides are whole
  for (std::size_t side = extents.size(); side-- > 0; first /= extents[side]) {
    start[side] = first % extents[side];
    if (grows) count[side] = std::min(extents[side] - start[side], most / points);
    points *= count[side];
    grows = grows && count[side] == extents[side];
  }
}

}  // namespace bcdnet::data
