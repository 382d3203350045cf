#pragma once

#include <memory>

#include "data/arrays/array.hpp"
#include "data/arrays/element.hpp"

namespace bcdnet::data {

/// Where the values of an array lie in its input, which they must fill to the end.
struct Packing {
  Element element;
  std::int64_t offset = 0;
  bool fortran_order = false;
  std::int64_t bytes_before_row = 0;  // of another array that is interleaved with this one
  std::int64_t bytes_after_row = 0;
};

/// Refuses an input whose length contradicts the shape.
std::unique_ptr<Array> open_packed(std::unique_ptr<Input> input, Shape shape, Packing packing);

}  // namespace bcdnet::data
