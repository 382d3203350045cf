#include "solver/checkpoint/file.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <fcntl.h>
#include <bit>
#include <cstring>

namespace bcdnet::solver::checkpoint {
namespace {

static_assert(std::endian::native == std::endian::little,
              "checkpoints store numbers as they lie in memory");

constexpr std::string_view kMagic = "BCDNETCK";
constexpr std::uint32_t kLongestName = 256;

std::uint32_t extend_checksum(std::uint32_t checksum, std::string_view bytes) {
  if (bytes.empty()) return checksum;  // zlib takes a null pointer as a request to start again
  return static_cast<std::uint32_t>(
      crc32_z(checksum, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

template <class Number>
std::string number_bytes(Number number) {
  return {reinterpret_cast<const char*>(&number), sizeof number};
}

}  // namespace

bool looks_like_checkpoint(std::string_view start) { return start.starts_with(kMagic); }

Writer::Writer(const std::filesystem::path& path) : file_(path) {
  append(std::string(kMagic) + number_bytes(kFormatVersion));
}

void Writer::append(std::string_view bytes) {
  file_.write(bytes);
  checksum_ = extend_checksum(checksum_, bytes);
}

/// The checksum is left out of later ones: a CRC run over its own value forgets what came before.
void Writer::end_table() { file_.write(number_bytes(checksum_)); }

void Writer::begin_table(const std::string& name, Index rows, Index row_bytes) {
  end_table();
  append(number_bytes(static_cast<std::uint32_t>(name.size())) + name + number_bytes(rows) +
         number_bytes(row_bytes));
}

void Writer::commit() {
  begin_table("", 0, 0);
  end_table();
  file_.commit();
}

Reader::Reader(const std::filesystem::path& path) : path_(path), file_(path, O_RDONLY) {
  if (take(std::ssize(kMagic)) != kMagic) damaged("it does not start like a checkpoint");
  version_ = take_number<std::uint32_t>();
  read_tables(file_.size());
}

void Reader::read_tables(Index size) {
  const auto verify = [&](std::string_view part) {
    const std::uint32_t expected = checksum_;
    if (take_number<std::uint32_t>() != expected)
      damaged(fmt::format("the checksum of {} is wrong", part));
    checksum_ = expected;
  };
  verify("the header");
  if (version_ < 1 || version_ > kFormatVersion) {
    throw InputError(fmt::format("{} has format version {}, and this bcdnet reads up to {}",
                                 path_.string(), version_, kFormatVersion));
  }
  constexpr Index kPiece = 1 << 20;
  while (true) {
    const auto length = take_number<std::uint32_t>();
    if (length > kLongestName) damaged("a table's name is too long");
    const std::string name = take(length);
    const Table table{take_number<Index>(), take_number<Index>(), position_};
    if (table.rows < 0 || table.row_bytes < 0 ||
        (table.rows > 0 && table.row_bytes > size / table.rows)) {
      damaged("a table is larger than the file");
    }
    for (Index left = table.rows * table.row_bytes; left > 0; left -= kPiece)
      take(std::min(left, kPiece));
    verify(fmt::format("the table at byte {}", table.offset));
    if (name.empty()) break;
    tables_[name] = table;
  }
  if (position_ != size) damaged("bytes follow its end");
}

std::string Reader::take(Index count) {
  std::string bytes = file_.read_at(position_, count);
  if (std::ssize(bytes) < count) damaged("it is cut short");
  position_ += count;
  checksum_ = extend_checksum(checksum_, bytes);
  return bytes;
}

template <class Number>
Number Reader::take_number() {
  Number number{};
  std::memcpy(&number, take(sizeof number).data(), sizeof number);
  return number;
}

void Reader::damaged(std::string_view cause) const {
  throw Damaged(fmt::format("{} is damaged: {}", path_.string(), cause));
}

const Reader::Table& Reader::table(const std::string& name) const {
  const auto found = tables_.find(name);
  if (found == tables_.end())
    throw InputError(fmt::format("{} holds no '{}'", path_.string(), name));
  return found->second;
}

std::string Reader::read_rows(const Table& table, Index first, Index count) {
  std::string bytes =
      file_.read_at(table.offset + first * table.row_bytes, count * table.row_bytes);
  if (std::ssize(bytes) < count * table.row_bytes) damaged("it changed while it was being read");
  return bytes;
}

std::string Reader::read_text(const std::string& name) {
  return read_rows(table(name), 0, table(name).rows);
}

Index Reader::read_count(const std::string& name) {
  const std::string bytes = read_text(name);
  Index count = -1;
  if (bytes.size() == sizeof count) std::memcpy(&count, bytes.data(), sizeof count);
  if (count < 0) damaged(fmt::format("'{}' is not a count", name));
  return count;
}

}  // namespace bcdnet::solver::checkpoint
