// CIFAR binary: no header; each record is its label and then 3 x 32 x 32 bytes. CIFAR-100 puts a
// coarse label before the fine one, which is the one used.
#include <filesystem>

#include "data/arrays/packed.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

constexpr std::int64_t kCifarPixels = 3072;

/// With no header to check, a label out of range is the only sign of a file that is not CIFAR.
class CifarLabels : public Array {
 public:
  CifarLabels(std::unique_ptr<Array> bytes, int classes)
      : Array(bytes->name(), bytes->shape()), bytes_(std::move(bytes)), classes_(classes) {}

  void read(comm::Range range, Cells& cells) override {
    bytes_->read(range, cells);
    for (std::int64_t row = cells.rows - range.size(); row < cells.rows; ++row) {
      if (cells.number(row, 0) < classes_) continue;
      refuse(cells.origins.place(row), "{} is not a CIFAR-{} label", cells.number(row, 0),
             classes_);
    }
  }

 private:
  std::unique_ptr<Array> bytes_;
  int classes_;
};

}  // namespace

int cifar_label_bytes(const std::string& path, std::int64_t size) {
  const std::string name = std::filesystem::path(path).filename().string();
  const bool named_ten = name.starts_with("data_batch") || name.starts_with("test_batch");
  if (size == 0) return 0;
  if (size % (kCifarPixels + 1) == 0) return 1;
  return size % (kCifarPixels + 2) == 0 && !named_ten ? 2 : 0;
}

Samples open_cifar(const std::string& path) {
  const std::int64_t size = open_input(path)->measure();
  const int label_bytes = cifar_label_bytes(path, size);
  if (label_bytes == 0) {
    refuse(path,
           "the file is truncated or not CIFAR: {} bytes are no whole number of records (3073 "
           "bytes in CIFAR-10, 3074 in CIFAR-100)",
           size);
  }
  const std::int64_t rows = size / (kCifarPixels + label_bytes);
  const Packing pixels{.element = {}, .bytes_before_row = label_bytes};
  const Packing labels{
      .element = {}, .bytes_before_row = label_bytes - 1, .bytes_after_row = kCifarPixels};
  Samples samples;
  samples.features = open_packed(open_input(path), {rows, 3, 32, 32}, pixels);
  samples.labels = std::make_unique<CifarLabels>(open_packed(open_input(path), {rows}, labels),
                                                 label_bytes == 1 ? 10 : 100);
  return samples;
}

}  // namespace bcdnet::data
