// IDX: two zero bytes, a type code, the number of dimensions, each extent, then the values. All
// numbers are big-endian.
#include <optional>

#include "data/arrays/packed.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

std::optional<Element> idx_element(char code) {
  switch (code) {
    case 0x08:
      return Element{Element::Kind::unsigned_integer, 1, true};
    case 0x09:
      return Element{Element::Kind::signed_integer, 1, true};
    case 0x0B:
      return Element{Element::Kind::signed_integer, 2, true};
    case 0x0C:
      return Element{Element::Kind::signed_integer, 4, true};
    case 0x0D:
      return Element{Element::Kind::floating, 4, true};
    case 0x0E:
      return Element{Element::Kind::floating, 8, true};
    default:
      return std::nullopt;
  }
}

}  // namespace

bool starts_as_idx(std::string_view bytes) {
  return bytes.size() >= 4 && bytes[0] == 0 && bytes[1] == 0 && idx_element(bytes[2]) &&
         bytes[3] != 0;
}

std::unique_ptr<Array> open_idx(std::unique_ptr<Input> input) {
  const std::string magic = input->read_text(0, 4);
  if (!starts_as_idx(magic)) refuse(input->name(), "it does not begin as an IDX file does");
  Shape shape(static_cast<unsigned char>(magic[3]));
  std::string extents(4 * shape.size(), '\0');
  input->read_all(4, extents);
  for (std::size_t i = 0; i < extents.size(); ++i) {
    shape[i / 4] = shape[i / 4] * 256 + static_cast<unsigned char>(extents[i]);
  }
  return open_packed(std::move(input), shape,
                     {.element = idx_element(magic[2]).value(), .offset = 4 + std::ssize(extents)});
}

}  // namespace bcdnet::data
