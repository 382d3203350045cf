// The binary formats. Each opens as arrays whose first dimension counts the samples.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "comm/sharding.hpp"
#include "data/arrays/block.hpp"
#include "data/files/input.hpp"
#include "data/files/locate.hpp"

namespace bcdnet::data {

using Shape = std::vector<std::int64_t>;

class Array {
 public:
  /// Refuses a shape that is empty or past the limits.
  Array(std::string name, Shape shape);
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  virtual ~Array() = default;

  const std::string& name() const { return name_; }
  const Shape& shape() const { return shape_; }
  Shape sample_shape() const { return {shape_.begin() + 1, shape_.end()}; }
  std::int64_t rows() const { return shape_.front(); }
  std::int64_t width() const { return width_; }
  /// Whether a sample extends in two dimensions or more.
  bool holds_images() const;
  /// Whether the values, or their order, differ from what the file stores.
  virtual bool is_decoded() const { return false; }
  virtual Declared declared() const { return Declared::nothing; }

  /// Appends `range` of the rows to `cells`, each flattened in C order.
  virtual void read(comm::Range range, Cells& cells) = 0;
  /// The same rows, which must fill a Box of the sample dimensions, in place of those in `block`.
  virtual void read_block(comm::Range range, Block& block);
  /// Reading fewer together would waste much.
  virtual std::int64_t best_rows() const { return 1; }
  /// What the rows read so far add to a checksum. Over all rows, the exclusive or must be 0.
  virtual std::uint32_t checksum_share() const { return 0; }

 private:
  std::string name_;
  Shape shape_;
  std::int64_t width_ = 1;
};

struct Samples {
  std::unique_ptr<Array> features;
  std::unique_ptr<Array> labels;  // null if there are none
  bool samples_last = false;      // as ArrayStyle has it
  std::vector<std::unique_ptr<Array>> derivatives{};
  Grid grid{};                          // of an archive that says more than shapes
  std::vector<Dimension> dimensions{};  // of the samples, if it names them
  std::string description{};            // of all its dimensions
  std::vector<std::string> notes{};
};

bool starts_as_idx(std::string_view bytes);
std::unique_ptr<Array> open_idx(std::unique_ptr<Input> input);

bool starts_as_npy(std::string_view bytes);
/// `whole` is as ArrayStyle has it.
std::unique_ptr<Array> open_npy(std::unique_ptr<Input> input, bool whole = false);

/// 1 for CIFAR-10, 2 for CIFAR-100, 0 if `size` fits neither.
int cifar_label_bytes(const std::string& path, std::int64_t size);
Samples open_cifar(const std::string& path);

/// Whether `files` are archives with a training and a test array.
bool holds_both_splits(const Files& files);

/// Collective. Refuses a part unless the ranks' shares of its checksum cancel.
void verify_checksums(const comm::Communicator& comm, const Files& files,
                      const std::vector<std::uint32_t>& shares);

/// Collective. Gives each rank an even share of the rows of all parts.
RawShard read_arrays(const comm::Communicator& comm, const Files& files, const Request& request);

}  // namespace bcdnet::data
