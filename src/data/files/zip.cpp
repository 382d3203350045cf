// ZIP archives: of NPY files, which is NPZ, or of one table.
#include <zip.h>

#include <algorithm>

#include "data/arrays/archive.hpp"
#include "data/cells/strings.hpp"
#include "data/files/detect.hpp"
#include "data/files/file_names.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

constexpr std::string_view kMemberSuffix = ".npy";

std::string zip_method_name(int method) {
  static const std::map<int, std::string> kNames{{9, "Deflate64"}, {12, "bzip2"}, {14, "LZMA"},
                                                 {93, "zstd"},     {95, "xz"},    {98, "PPMd"}};
  return kNames.contains(method) ? kNames.at(method) : fmt::format("method {}", method);
}

class ZipMember : public Input {
 public:
  ZipMember(std::shared_ptr<zip_t> zip, const std::string& member, std::string title)
      : Input(std::move(title)), zip_(std::move(zip)) {
    if (zip_stat(zip_.get(), member.c_str(), 0, &status_) != 0) fail(zip_strerror(zip_.get()));
    if (status_.size > kMaxDecompressedBytes) {
      refuse(name(), "it decompresses to more than the limit of {} bytes", kMaxDecompressedBytes);
    }
    if (status_.encryption_method != ZIP_EM_NONE) refuse(name(), "it is encrypted; unpack it");
    if ((status_.comp_method == ZIP_CM_STORE && status_.size != status_.comp_size) ||
        (status_.comp_method == ZIP_CM_DEFLATE &&
         status_.size / kBestDeflateRatio > status_.comp_size))
      fail("its sizes are wrong");
    reopen();
  }

  /// A table must be measured, which verifies its checksum.
  std::optional<std::int64_t> size() const override {
    if (!std::string_view(status_.name).ends_with(kMemberSuffix)) return std::nullopt;
    return largest_size();
  }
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
    if (!file_ && zip_error_code_zip(zip_get_error(zip_.get())) == ZIP_ER_COMPNOTSUPP) {
      refuse(name(), "it is compressed with {}, which this system's libzip lacks; unpack it",
             zip_method_name(status_.comp_method));
    }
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

class ZipArchive : public Archive {
 public:
  explicit ZipArchive(std::string path) : path_(std::move(path)) {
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
    for (zip_int64_t i = 0; i < zip_get_num_entries(zip, 0); ++i) {
      const char* stored = zip_get_name(zip, i, 0);
      std::string_view name = stored == nullptr ? "/" : stored;
      if (name.starts_with("xl/workbook.") || name == "content.xml")
        refuse_with_conversion(path_, "a workbook, as of Excel", "pandas", "read_excel(f)");
      if (take_suffix(name, kMemberSuffix))
        names.emplace_back(name);
      else if (!name.ends_with('/'))
        others_.emplace_back(name);
    }
  }

  std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& style) const override {
    return open_npy(std::make_unique<ZipMember>(zip_, name + std::string(kMemberSuffix),
                                                array_title(path_, name)),
                    style.whole);
  }

  bool is_scalar(const std::string& name) const override try {
    return open(name, {.rules = {}, .whole = true})->shape().size() == 1;
  } catch (const InputError&) {
    return false;  // if it is needed, opening it says why not
  }

  std::unique_ptr<Input> open_table() {
    if (!std::ranges::all_of(others_, holds_no_samples)) std::erase_if(others_, holds_no_samples);
    if (others_.size() == 1) return std::make_unique<ZipMember>(zip_, others_[0], path_);
    refuse(path_, "it is a ZIP archive without NPY arrays, and not of one table ({}); unpack it",
           shown_list(others_));
  }

 private:
  std::string path_;
  std::shared_ptr<zip_t> zip_;
  std::vector<std::string> others_;
};

}  // namespace

std::unique_ptr<Archive> open_npz(const std::string& path) {
  return std::make_unique<ZipArchive>(path);
}

std::unique_ptr<Input> open_zipped_table(const std::string& path) {
  ZipArchive zip(path);
  return zip.names.empty() ? zip.open_table() : nullptr;
}

}  // namespace bcdnet::data
