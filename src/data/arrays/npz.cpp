// NPZ: a ZIP archive of NPY files.
#include <zip.h>

#include <algorithm>

#include "data/arrays/archive.hpp"
#include "data/cells/strings.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

constexpr std::string_view kMemberSuffix = ".npy";

class ZipMember : public Input {
 public:
  ZipMember(std::shared_ptr<zip_t> zip, const std::string& member, std::string title)
      : Input(std::move(title)), zip_(std::move(zip)) {
    if (zip_stat(zip_.get(), member.c_str(), 0, &status_) != 0) fail(zip_strerror(zip_.get()));
    if (status_.size > kMaxDecompressedBytes) {
      refuse(name(), "it decompresses to more than the limit of {} bytes", kMaxDecompressedBytes);
    }
    const bool plain = status_.comp_method == ZIP_CM_STORE && status_.size == status_.comp_size;
    const bool deflated = status_.comp_method == ZIP_CM_DEFLATE &&
                          status_.size / kBestDeflateRatio <= status_.comp_size;
    if (!plain && !deflated) fail("its sizes are wrong, or it is neither stored nor deflated");
    reopen();
  }

  std::optional<std::int64_t> size() const override { return largest_size(); }
  std::int64_t largest_size() const override { return static_cast<std::int64_t>(status_.size); }

  std::optional<std::uint32_t> checksum() const override {
    if (status_.comp_method != ZIP_CM_STORE) return std::nullopt;
    return status_.crc;
  }

  std::int64_t read(std::int64_t offset, std::span<char> bytes) override {
    if (offset != position_ && status_.comp_method == ZIP_CM_STORE) {
      if (zip_fseek(file_.get(), offset, SEEK_SET) != 0) fail(zip_file_strerror(file_.get()));
      position_ = offset;
    }
    if (offset < position_) reopen();
    while (position_ < offset) {
      skipped_.resize(std::min<std::int64_t>(offset - position_, 1 << 18));
      if (read_next(skipped_) == 0) return 0;
    }
    return read_next(bytes);
  }

 private:
  [[noreturn]] void fail(const char* cause) const {
    refuse(name(), "the archive is damaged: {}", cause);
  }

  void reopen() {
    file_.reset(zip_fopen_index(zip_.get(), status_.index, 0));
    if (!file_) fail(zip_strerror(zip_.get()));
    position_ = 0;
  }

  std::int64_t read_next(std::span<char> bytes) {
    const std::int64_t count = zip_fread(file_.get(), bytes.data(), bytes.size());
    if (count < 0) fail(zip_file_strerror(file_.get()));
    position_ += count;
    return count;
  }

  std::shared_ptr<zip_t> zip_;
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file_{nullptr, zip_fclose};
  zip_stat_t status_{};
  std::int64_t position_ = 0;
  std::vector<char> skipped_;
};

class NpzArchive : public Archive {
 public:
  explicit NpzArchive(std::string path) : path_(std::move(path)) {
    int code = 0;
    zip_t* zip = zip_open(path_.c_str(), ZIP_RDONLY, &code);
    if (zip == nullptr) {
      zip_error_t error;
      zip_error_init_with_code(&error, code);
      const std::string cause = zip_error_strerror(&error);
      zip_error_fini(&error);
      refuse(path_, "it is truncated, damaged or not an NPZ file: {}", cause);
    }
    zip_.reset(zip, zip_discard);
    if (names().empty()) {
      refuse(path_, "it is a ZIP archive without NPY arrays; unpack it, or save a workbook as CSV");
    }
  }

  std::vector<std::string> names() const override {
    std::vector<std::string> arrays;
    for (zip_int64_t i = 0; i < zip_get_num_entries(zip_.get(), 0); ++i) {
      const char* stored = zip_get_name(zip_.get(), i, 0);
      const std::string_view name = stored == nullptr ? "" : stored;
      if (name.ends_with(kMemberSuffix)) {
        arrays.emplace_back(name.substr(0, name.size() - kMemberSuffix.size()));
      }
    }
    return arrays;
  }

  std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& /*style*/) const override {
    return open_npy(std::make_unique<ZipMember>(zip_, name + std::string(kMemberSuffix),
                                                fmt::format("{}, array {}", path_, shown(name))));
  }

 private:
  std::string path_;
  std::shared_ptr<zip_t> zip_;
};

}  // namespace

std::unique_ptr<Archive> open_npz(const std::string& path) {
  return std::make_unique<NpzArchive>(path);
}

}  // namespace bcdnet::data
