// Values as a file's library hands them over, and their way into rows.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Some rows of one array. Cell c of row r lies at `offset_of(r) + cell_offsets[c]`, so the values
/// may be transposed, reordered or repeated without being moved.
struct Block {
  Features numbers;
  std::vector<std::string> texts;  // in place of `numbers`; as a CSV file would spell them
  std::int64_t row_step = 1;
  std::vector<std::int64_t> row_offsets;  // if the rows are not evenly spaced
  std::vector<std::int64_t> cell_offsets;

  std::int64_t offset_of(std::int64_t row) const {
    return row_offsets.empty() ? row * row_step : row_offsets[row];
  }
  double number(std::int64_t offset) const {
    return std::visit([&](const auto& all) { return static_cast<double>(all[offset]); }, numbers);
  }
};

/// One column of a block.
struct Strand {
  const Block* block = nullptr;
  std::int64_t offset = 0;  // within a row

  const std::string& text(std::int64_t row) const {
    return block->texts[block->offset_of(row) + offset];
  }
};

/// Appends rows to `cells`, which has a column for each strand.
void append_strands(std::span<const Strand> strands, std::int64_t rows, Cells& cells);

/// The offsets of the points of a box, in C order, given those along each of its sides.
std::vector<std::int64_t> offsets_in_box(const std::vector<std::vector<std::int64_t>>& sides);

/// Consecutive points of a grid, in C order, that fill a box.
struct Box {
  /// The largest that starts at point `first` and has up to `most` points.
  Box(std::span<const std::int64_t> extents, std::int64_t first, std::int64_t most);

  std::vector<std::int64_t> start, count;
  std::int64_t points = 1;
};

}  // namespace bcdnet::data
