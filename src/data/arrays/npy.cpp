// NPY: a signature, a version, a length, a Python dictionary that gives the type, order and shape,
// then the values.
#include <algorithm>
#include <bit>

#include "data/arrays/packed.hpp"
#include "data/cells/numbers.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

constexpr std::string_view kNpySignature = "\x93NUMPY";
constexpr std::int64_t kLongestNpyHeader = 1 << 20;
constexpr std::int64_t kLongestNpyText = 1 << 16;

class NpyHeader {
 public:
  NpyHeader(std::string name, std::string text) : name_(std::move(name)), text_(std::move(text)) {
    std::erase(text_, ' ');
    std::replace(text_.begin(), text_.end(), '"', '\'');
  }

  Element element() const {
    if (after("descr").starts_with('[')) {
      refuse(name_, "it is a structured array; save plain arrays, or the table as CSV");
    }
    const std::string_view type = enclosed("descr", '\'', '\'');
    if (type.size() < 2 || std::string_view("<>|=").find(type[0]) == std::string_view::npos) {
      refuse_entry("descr");
    }
    const char kind = type[1];
    if (kind == 'O') {
      refuse(name_,
             "it holds pickled objects, which are never loaded; convert it with astype(float) or "
             "astype(str)");
    }
    const bool big = type[0] == '>' || (type[0] == '=' && std::endian::native == std::endian::big);
    const std::int64_t size = parse_integer(type.substr(2)).value_or(0);
    const bool word = size == 1 || size == 2 || size == 4 || size == 8;
    const bool text = size > 0 && size <= kLongestNpyText;
    if ((kind == 'u' && word) || (kind == 'b' && size == 1)) {
      return {Element::Kind::unsigned_integer, size, big};
    }
    if (kind == 'i' && word) return {Element::Kind::signed_integer, size, big};
    if (kind == 'f' && ((word && size > 1) || size == sizeof(long double))) {
      return {Element::Kind::floating, size, big};
    }
    if (kind == 'S' && text) return {Element::Kind::byte_text, size, big};
    if (kind == 'U' && text) return {Element::Kind::utf32_text, 4 * size, big};
    refuse(name_, "its dtype {} is neither a real number nor text{}", shown(type),
           kind == 'c' ? "; save the parts of complex values as arrays of their own" : "");
  }

  bool fortran_order() const {
    const std::string_view value = after("fortran_order");
    if (!value.starts_with("True") && !value.starts_with("False")) refuse_entry("fortran_order");
    return value.starts_with("True");
  }

  Shape shape() const {
    Shape extents;
    for (std::string_view rest = enclosed("shape", '(', ')'); !rest.empty();) {
      std::string_view digits = rest.substr(0, rest.find(','));
      rest.remove_prefix(std::min(digits.size() + 1, rest.size()));
      if (digits.ends_with('L')) digits.remove_suffix(1);  // written by Python 2
      extents.push_back(parse_integer(digits).value_or(-1));
      if (extents.back() < 0 || extents.size() > 64) refuse_entry("shape");
    }
    return extents;
  }

 private:
  [[noreturn]] void refuse_entry(const char* key) const {
    refuse(name_, "the NPY header has no valid '{}'", key);
  }

  std::string_view after(const char* key) const {
    const std::string quoted = fmt::format("'{}':", key);
    const std::size_t at = text_.find(quoted);
    if (at == std::string::npos) refuse_entry(key);
    return std::string_view(text_).substr(at + quoted.size());
  }

  std::string_view enclosed(const char* key, char open, char close) const {
    const std::string_view value = after(key);
    const std::size_t end = value.find(close, 1);
    if (!value.starts_with(open) || end == std::string_view::npos) refuse_entry(key);
    return value.substr(1, end - 1);
  }

  std::string name_;
  std::string text_;
};

}  // namespace

bool starts_as_npy(std::string_view bytes) { return bytes.starts_with(kNpySignature); }

std::unique_ptr<Array> open_npy(std::unique_ptr<Input> input, bool whole) {
  const std::string start = input->read_text(0, 8);
  if (start.size() < 8 || !starts_as_npy(start)) {
    refuse(input->name(), "it does not begin as an NPY file does");
  }
  const int version = static_cast<unsigned char>(start[6]);
  if (version < 1 || version > 3) refuse(input->name(), "NPY version {} is unknown", version);

  std::string little_endian(version == 1 ? 2 : 4, '\0');
  input->read_all(8, little_endian);
  std::int64_t length = 0;
  for (auto byte = little_endian.rbegin(); byte != little_endian.rend(); ++byte) {
    length = length * 256 + static_cast<unsigned char>(*byte);
  }
  if (length > kLongestNpyHeader) {
    refuse(input->name(), "the NPY header is longer than the limit of {} bytes", kLongestNpyHeader);
  }
  const std::int64_t offset = 8 + std::ssize(little_endian);
  std::string text(length, '\0');
  input->read_all(offset, text);

  const NpyHeader header(input->name(), std::move(text));
  const Packing packing{header.element(), offset + length, header.fortran_order()};
  Shape shape = header.shape();
  if (whole) shape.insert(shape.begin(), 1);
  return open_packed(std::move(input), std::move(shape), packing);
}

}  // namespace bcdnet::data
