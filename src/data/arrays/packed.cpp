#include "data/arrays/packed.hpp"

#include <zlib.h>

#include <algorithm>
#include <cstring>

#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

class PackedArray : public Array {
 public:
  PackedArray(std::unique_ptr<Input> input, Shape dimensions, Packing packing)
      : Array(input->name(), std::move(dimensions)),
        input_(std::move(input)),
        packing_(packing),
        row_bytes_(width() * packing.element.bytes),
        stride_(packing.bytes_before_row + row_bytes_ + packing.bytes_after_row) {
    if (rows() > kMaxDecompressedBytes / stride_) {
      refuse(name(), "its header announces more than the limit of {} bytes", kMaxDecompressedBytes);
    }
    if (end() > input_->largest_size()) {
      refuse(name(), "the file is truncated: its header announces {} samples, {} bytes in all",
             rows(), end());
    }
    if (end() < input_->size().value_or(0)) refuse_surplus();
  }

  Declared declared() const override { return packing_.element.short_float(); }

  void read(comm::Range range, Cells& cells) override {
    if (const auto expected = input_->checksum(); expected && range.begin == 0) {
      std::vector<char> header(packing_.offset);
      read_bytes(0, header);
      checksum_share_ ^= *expected;
    }
    if (packing_.fortran_order) {
      read_columns(range, cells);
    } else {
      read_rows(range, cells);
    }
    // Reading past the end also makes a compressed input verify its checksum.
    if (range.end == rows() && !input_->read_text(end(), 1).empty()) refuse_surplus();
  }

  std::int64_t best_rows() const override { return packing_.fortran_order ? rows() : 1; }
  std::uint32_t checksum_share() const override { return checksum_share_; }

 private:
  std::int64_t end() const { return packing_.offset + rows() * stride_; }
  std::int64_t batch_rows() const { return std::max<std::int64_t>((1 << 18) / stride_, 1); }

  [[noreturn]] void refuse_surplus() const {
    refuse(name(), "the file is longer than the {} samples that its header announces", rows());
  }

  // A CRC is the exclusive or of those of its pieces, each shifted by the bytes that follow it.
  void read_bytes(std::int64_t offset, std::span<char> bytes) {
    input_->read_all(offset, bytes);
    if (!input_->checksum()) return;
    const auto piece = crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
    checksum_share_ ^= crc32_combine(piece, 0, end() - offset - std::ssize(bytes));
  }

  void read_rows(comm::Range range, Cells& cells) {
    std::vector<char> bytes;
    for (std::int64_t first = range.begin; first < range.end; first += batch_rows()) {
      const std::int64_t count = std::min(batch_rows(), range.end - first);
      bytes.resize(count * stride_);
      read_bytes(packing_.offset + first * stride_, bytes);
      for (std::int64_t row = 0; row < count && stride_ != row_bytes_; ++row) {
        std::memmove(&bytes[row * row_bytes_], &bytes[row * stride_ + packing_.bytes_before_row],
                     row_bytes_);
      }
      append_elements(packing_.element, std::span(bytes).first(count * row_bytes_), cells);
    }
  }

  /// Where the `column`th value of a sample in Fortran order stands in C order.
  std::int64_t c_position(std::int64_t column) const {
    std::int64_t position = 0;
    for (std::size_t axis = 1; axis < shape().size(); ++axis) {
      position = position * shape()[axis] + column % shape()[axis];
      column /= shape()[axis];
    }
    return position;
  }

  void read_columns(comm::Range range, Cells& cells) {
    const std::int64_t size = packing_.element.bytes;
    require_memory(static_cast<double>(range.size() * row_bytes_), name());
    std::vector<std::vector<char>> columns(width());
    for (std::int64_t column = 0; column < width(); ++column) {
      std::vector<char>& bytes = columns[c_position(column)];
      bytes.resize(range.size() * size);
      read_bytes(packing_.offset + (column * rows() + range.begin) * size, bytes);
    }
    std::vector<char> bytes;
    for (std::int64_t first = 0; first < range.size(); first += batch_rows()) {
      const std::int64_t count = std::min(batch_rows(), range.size() - first);
      bytes.resize(count * row_bytes_);
      for (std::int64_t column = 0; column < width(); ++column) {
        for (std::int64_t row = 0; row < count; ++row) {
          std::memcpy(&bytes[row * row_bytes_ + column * size],
                      &columns[column][(first + row) * size], size);
        }
      }
      append_elements(packing_.element, bytes, cells);
    }
  }

  std::unique_ptr<Input> input_;
  Packing packing_;
  std::int64_t row_bytes_;
  std::int64_t stride_;
  std::uint32_t checksum_share_ = 0;
};

}  // namespace

std::unique_ptr<Array> open_packed(std::unique_ptr<Input> input, Shape shape, Packing packing) {
  return std::make_unique<PackedArray>(std::move(input), std::move(shape), packing);
}

}  // namespace bcdnet::data
