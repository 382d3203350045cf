// The safetensors container: an 8-byte length, a JSON header, then the tensors' bytes.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace bcdnet::model {

enum class Dtype { f32, f64 };

struct TensorView {
  Dtype dtype = Dtype::f32;
  std::vector<std::int64_t> shape;
  std::string_view bytes;  // little-endian, row-major, not necessarily aligned
};

struct Safetensors {
  std::map<std::string, std::string> metadata;
  std::map<std::string, TensorView> tensors;
};

/// Whether a file that starts with these bytes (ten are enough) is meant as safetensors.
bool looks_like_safetensors(std::string_view start);

/// The views point into `bytes`. Throws InputError with the cause.
Safetensors parse_safetensors(std::string_view bytes);

std::string serialize(const Safetensors& contents);

}  // namespace bcdnet::model
