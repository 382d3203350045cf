#include "data/tables/partitions.hpp"

#include <algorithm>
#include <charconv>
#include <filesystem>

namespace bcdnet::data {
namespace {

std::string percent_decoded(std::string_view text) {
  std::string plain;
  for (; !text.empty(); text.remove_prefix(1)) {
    unsigned char byte = text.front();
    unsigned char code = 0;
    if (byte == '%' && text.size() > 2 &&
        std::from_chars(text.data() + 1, text.data() + 3, code, 16).ptr == text.data() + 3) {
      byte = code;
      text.remove_prefix(2);
    }
    plain += static_cast<char>(byte);
  }
  return plain;
}

}  // namespace

std::vector<Partition> partitions_of(const std::string& file, const std::string& root) {
  const std::filesystem::path folder = std::filesystem::path(file).parent_path();
  const std::filesystem::path given = root;
  std::vector<Partition> partitions;
  auto step = std::mismatch(folder.begin(), folder.end(), given.begin(), given.end()).first;
  for (; step != folder.end(); ++step) {
    const std::string name = step->string();
    const std::size_t equals = name.find('=');
    if (equals == std::string::npos) continue;
    const std::string value = percent_decoded(name.substr(equals + 1));
    partitions.push_back({percent_decoded(name.substr(0, equals)),
                          value == "__HIVE_DEFAULT_PARTITION__" ? "" : value});
  }
  return partitions;
}

}  // namespace bcdnet::data
