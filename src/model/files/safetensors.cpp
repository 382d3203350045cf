#include "model/files/safetensors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <nlohmann/json.hpp>

#include "bcdnet/errors.hpp"

namespace bcdnet::model {
namespace {

static_assert(std::endian::native == std::endian::little, "tensors are copied as they are stored");

constexpr std::size_t kLengthBytes = 8;
constexpr std::uint64_t kMaxHeaderBytes = 100'000'000;  // the format's own limit
constexpr const char* kMetadataKey = "__metadata__";

std::uint64_t header_length(std::string_view bytes) {
  std::uint64_t length = 0;
  std::memcpy(&length, bytes.data(), kLengthBytes);
  return length;
}

std::vector<std::int64_t> counts_in(const nlohmann::json& entry, const char* key) {
  const auto list = entry.find(key);
  const auto is_count = [](const nlohmann::json& value) {
    return value.is_number_unsigned() && value.get<std::int64_t>() >= 0;
  };
  if (list == entry.end() || !list->is_array() ||
      !std::all_of(list->begin(), list->end(), is_count)) {
    throw InputError(fmt::format("its {} is not a list of whole numbers", key));
  }
  return list->get<std::vector<std::int64_t>>();
}

TensorView parse_tensor(const nlohmann::json& entry, std::string_view data) {
  const auto dtype = entry.find("dtype");
  if (dtype == entry.end() || (*dtype != "F32" && *dtype != "F64")) {
    throw InputError("its dtype is neither F32 nor F64");
  }
  TensorView tensor{*dtype == "F32" ? Dtype::f32 : Dtype::f64, counts_in(entry, "shape"), {}};
  const auto offsets = counts_in(entry, "data_offsets");
  if (offsets.size() != 2 || offsets[0] > offsets[1]) throw InputError("its offsets are no range");
  if (offsets[1] > std::ssize(data)) throw InputError("the file is truncated before its end");
  tensor.bytes = data.substr(offsets[0], offsets[1] - offsets[0]);

  std::int64_t size = tensor.dtype == Dtype::f32 ? sizeof(float) : sizeof(double);
  bool overflow = false;
  for (const auto extent : tensor.shape) overflow |= __builtin_mul_overflow(size, extent, &size);
  if (overflow || size != std::ssize(tensor.bytes)) {
    throw InputError("its shape does not match its bytes");
  }
  return tensor;
}

void check_tensors_fill(const Safetensors& contents, std::string_view data) {
  std::vector<std::pair<const char*, std::size_t>> pieces;
  pieces.reserve(contents.tensors.size() + 1);
  for (const auto& [name, tensor] : contents.tensors) {
    pieces.emplace_back(tensor.bytes.data(), tensor.bytes.size());
  }
  std::sort(pieces.begin(), pieces.end());
  pieces.emplace_back(data.data() + data.size(), 0);
  const char* expected = data.data();
  for (const auto& [start, size] : pieces) {
    if (start != expected) throw InputError("the tensors overlap or leave bytes unused");
    expected += size;
  }
}

}  // namespace

bool looks_like_safetensors(std::string_view start) {
  return start.size() > kLengthBytes && start[kLengthBytes] == '{' &&
         header_length(start) <= kMaxHeaderBytes;
}

Safetensors parse_safetensors(std::string_view bytes) {
  if (!looks_like_safetensors(bytes)) throw InputError("not a safetensors file");
  const auto length = header_length(bytes);
  bytes.remove_prefix(kLengthBytes);
  if (length > bytes.size()) throw InputError("the file is truncated within its header");
  const auto header = nlohmann::json::parse(bytes.substr(0, length), nullptr, false);
  if (!header.is_object()) throw InputError("the header is not valid JSON");
  const auto data = bytes.substr(length);

  Safetensors contents;
  for (const auto& [name, entry] : header.items()) {
    if (name != kMetadataKey) {
      try {
        contents.tensors[name] = parse_tensor(entry, data);
      } catch (const InputError& error) {
        throw InputError(fmt::format("tensor {}: {}", name, error.what()));
      }
      continue;
    }
    for (const auto& [key, text] : entry.items()) {
      if (!text.is_string()) throw InputError(fmt::format("metadata {} is not text", key));
      contents.metadata[key] = text.get<std::string>();
    }
  }
  check_tensors_fill(contents, data);
  return contents;
}

std::string serialize(const Safetensors& contents) {
  nlohmann::json header{{kMetadataKey, contents.metadata}};
  std::size_t offset = 0;
  for (const auto& [name, tensor] : contents.tensors) {
    header[name] = {{"dtype", tensor.dtype == Dtype::f32 ? "F32" : "F64"},
                    {"shape", tensor.shape},
                    {"data_offsets", {offset, offset + tensor.bytes.size()}}};
    offset += tensor.bytes.size();
  }
  std::string text = header.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  text.append((8 - text.size() % 8) % 8, ' ');  // aligns the tensors for readers that map the file

  const std::uint64_t length = text.size();
  std::string bytes(kLengthBytes, '\0');
  bytes.reserve(kLengthBytes + length + offset);
  std::memcpy(bytes.data(), &length, kLengthBytes);
  bytes += text;
  for (const auto& [name, tensor] : contents.tensors) bytes += tensor.bytes;
  return bytes;
}

}  // namespace bcdnet::model
