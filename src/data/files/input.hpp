#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>

namespace bcdnet::data {

/// The bytes of a file or of an archive's member, decompressed if need be.
class Input {
 public:
  explicit Input(std::string name) : name_(std::move(name)) {}
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;
  virtual ~Input() = default;

  const std::string& name() const { return name_; }
  /// The length, if it is known without decompressing.
  virtual std::optional<std::int64_t> size() const = 0;
  /// What the length cannot exceed.
  virtual std::int64_t largest_size() const = 0;
  /// Fills `bytes` from `offset` on, or as many as there are, and returns the count. Compressed
  /// input is fast only at rising offsets.
  virtual std::int64_t read(std::int64_t offset, std::span<char> bytes) = 0;

  /// The CRC-32 of all the bytes, if the input has one and cannot verify it when read in part.
  virtual std::optional<std::uint32_t> checksum() const { return std::nullopt; }

  /// Up to `count` bytes.
  std::string read_text(std::int64_t offset, std::int64_t count);
  /// Refuses the input as truncated unless it fills `bytes`.
  void read_all(std::int64_t offset, std::span<char> bytes);
  /// The length, at the price of decompressing everything.
  std::int64_t measure();

 private:
  std::string name_;
};

/// Deflate cannot shrink anything by a larger factor.
constexpr std::int64_t kBestDeflateRatio = 1032;

constexpr std::string_view kGzipMagic = "\x1F\x8B\x08";
constexpr std::string_view kZipMagic = "PK\x03\x04";

/// Opens a plain or gzipped file, or the one table in a zip.
std::unique_ptr<Input> open_input(const std::string& path);
/// The members of a gzip file, one after another. Padding may stand between and after them.
std::unique_ptr<Input> open_gzip(std::unique_ptr<Input> packed);
/// Null if it holds NumPy's arrays.
std::unique_ptr<Input> open_zipped_table(const std::string& path);

}  // namespace bcdnet::data
