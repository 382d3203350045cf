#include "data/files/input.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <vector>

#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

std::string system_cause() { return std::generic_category().message(errno); }

class PlainInput : public Input {
 public:
  // O_NONBLOCK, so that a pipe without a writer is refused and not waited for.
  explicit PlainInput(const std::string& path)
      : Input(path), descriptor_(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
    if (descriptor_ < 0) refuse(path, "cannot open it: {}", system_cause());
    struct stat status {};
    if (fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) {
      close(descriptor_);
      refuse(path, "not a regular file; each rank must be able to seek to its share");
    }
    size_ = status.st_size;
  }
  ~PlainInput() override { close(descriptor_); }

  std::optional<std::int64_t> size() const override { return size_; }
  std::int64_t largest_size() const override { return size_; }

  std::int64_t read(std::int64_t offset, std::span<char> bytes) override {
    std::int64_t done = 0;
    while (done < std::ssize(bytes)) {
      const auto count = pread(descriptor_, &bytes[done], bytes.size() - done, offset + done);
      if (count == 0) break;
      if (count < 0 && errno != EINTR) refuse(name(), "cannot read it: {}", system_cause());
      done += std::max<std::int64_t>(count, 0);
    }
    return done;
  }

 private:
  int descriptor_;
  std::int64_t size_ = 0;
};

}  // namespace

std::string Input::read_text(std::int64_t offset, std::int64_t count) {
  std::string text(count, '\0');
  text.resize(read(offset, text));
  return text;
}

void Input::read_all(std::int64_t offset, std::span<char> bytes) {
  if (read(offset, bytes) < std::ssize(bytes)) refuse(name(), "the file is truncated");
}

std::int64_t Input::measure() {
  if (const auto known = size()) return *known;
  std::vector<char> scratch(1 << 18);
  std::int64_t length = 0;
  while (const std::int64_t count = read(length, scratch)) length += count;
  return length;
}

std::unique_ptr<Input> open_input(const std::string& path) {
  std::unique_ptr<Input> input = std::make_unique<PlainInput>(path);
  if (input->read_text(0, 4) == kZipMagic) {
    if (auto table = open_zipped_table(path)) input = std::move(table);
  }
  return input->read_text(0, 3) == kGzipMagic ? open_gzip(std::move(input)) : std::move(input);
}

}  // namespace bcdnet::data
