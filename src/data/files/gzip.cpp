// zlib's own file reader stops without a word at anything between two members, so this one drives
// the decompressor itself.
#include <zlib.h>

#include <algorithm>
#include <new>
#include <vector>

#include "data/files/input.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

class GzipInput : public Input {
 public:
  explicit GzipInput(std::unique_ptr<Input> packed)
      : Input(packed->name()), packed_(std::move(packed)) {
    constexpr int kGzipWindow = MAX_WBITS + 16;
    if (inflateInit2(&stream_, kGzipWindow) != Z_OK) throw std::bad_alloc();
  }
  ~GzipInput() override { inflateEnd(&stream_); }

  std::optional<std::int64_t> size() const override { return std::nullopt; }
  std::int64_t largest_size() const override { return packed_->largest_size() * kBestDeflateRatio; }

  std::int64_t read(std::int64_t offset, std::span<char> bytes) override {
    if (offset > kMaxDecompressedBytes) {
      refuse(name(), "it decompresses to more than the limit of {} bytes", kMaxDecompressedBytes);
    }
    if (offset < position_) {
      position_ = packed_offset_ = 0;
      stream_.avail_in = 0;
      in_member_ = false;
    }
    std::vector<char> skipped;
    while (position_ < offset) {
      skipped.resize(std::min(offset - position_, kBufferBytes));
      if (read_next(skipped) == 0) return 0;
    }
    return read_next(bytes);
  }

 private:
  static constexpr std::int64_t kBufferBytes = 1 << 16;

  bool has_input() {
    if (stream_.avail_in > 0) return true;
    stream_.avail_in = packed_->read(packed_offset_, buffer_);
    stream_.next_in = reinterpret_cast<Bytef*>(buffer_.data());
    packed_offset_ += stream_.avail_in;
    return stream_.avail_in > 0;
  }

  /// Passes over padding. Returns false at the end of the file.
  bool start_member() {
    for (; has_input(); ++stream_.next_in, --stream_.avail_in) {
      const auto byte = static_cast<char>(*stream_.next_in);
      if (byte == '\0' || byte == '\n' || byte == '\r' || byte == ' ') continue;
      if (byte != kGzipMagic.front()) refuse(name(), "something else follows the gzip data");
      inflateReset(&stream_);
      return in_member_ = true;
    }
    return false;
  }

  std::int64_t read_next(std::span<char> bytes) {
    std::int64_t done = 0;
    while (done < std::ssize(bytes) && (in_member_ || start_member())) {
      if (!has_input()) refuse(name(), "the gzip data is truncated");
      const auto room =
          static_cast<uInt>(std::min<std::int64_t>(std::ssize(bytes) - done, 1 << 30));
      stream_.next_out = reinterpret_cast<Bytef*>(&bytes[done]);
      stream_.avail_out = room;
      const int status = inflate(&stream_, Z_NO_FLUSH);
      if (status != Z_OK && status != Z_STREAM_END) refuse(name(), "the gzip data is damaged");
      in_member_ = status != Z_STREAM_END;
      done += room - stream_.avail_out;
    }
    position_ += done;
    return done;
  }

  std::unique_ptr<Input> packed_;
  std::vector<char> buffer_ = std::vector<char>(kBufferBytes);
  z_stream stream_{};
  std::int64_t packed_offset_ = 0;
  std::int64_t position_ = 0;
  bool in_member_ = false;
};

}  // namespace

std::unique_ptr<Input> open_gzip(std::unique_ptr<Input> packed) {
  return std::make_unique<GzipInput>(std::move(packed));
}

}  // namespace bcdnet::data
