// A model as a safetensors file. docs/file-formats.md describes the layout.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "comm/communicator.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

inline constexpr int kMostMembers = 1000;

/// What the names of an ensemble member's tensors start with.
std::string member_prefix(std::size_t member);

/// What the file says about the model besides its numbers.
std::map<std::string, std::string> metadata_of(const Model& model);

/// Throws Error if a number is not finite.
std::string serialize_model(const Model& model);

/// The same bytes, to be stored. Throws Error if the reader would refuse them.
std::string model_file_of(const Model& model);
/// Throws InputError with the cause unless `bytes` are a whole, consistent model.
Model parse_model(std::string_view bytes);

/// Local. The two halves of reading a model; their errors name the file.
std::string read_model_bytes(const std::string& path);
Model parse_model_file(std::string_view bytes, const std::string& path);

/// Local, atomic and durable.
void save_model(const Model& model, const std::string& path);
/// Collective: the root reads the file, and every rank receives the model or the same InputError.
Model load_model(const comm::Communicator& comm, const std::string& path);

}  // namespace bcdnet::model
