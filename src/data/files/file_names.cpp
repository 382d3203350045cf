#include "data/files/file_names.hpp"

#include <glob.h>

#include <algorithm>
#include <charconv>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <set>

#include "data/cells/strings.hpp"
#include "data/files/detect.hpp"
#include "data/refuse.hpp"
#include "support/files.hpp"

namespace bcdnet::data {
namespace {

namespace fs = std::filesystem;

/// The runs of letters and of digits in the file's name, in lower case.
std::vector<std::string> words_in_name(const std::string& path) {
  std::vector<std::string> words;
  char previous = ' ';
  const auto separates = [](char c) { return c == ' ' || c == '-' || c == '_' || c == '.'; };
  for (const char c : lower_case(fs::path(path).filename().string())) {
    if (!separates(c)) {
      if (separates(previous) || is_digit(c) != is_digit(previous)) words.emplace_back();
      words.back() += c;
    }
    previous = c;
  }
  return words;
}

bool is_label_word(const std::string& word) {
  return is_among(word, {"y", "labels", "label", "targets", "target"});
}

bool is_feature_word(const std::string& word) {
  return is_among(word, {"x", "images", "features"});
}

bool named_as_labels(const std::string& path) {
  bool labels = false;  // the last telling word decides
  for (const std::string& word : words_in_name(path)) {
    labels = is_label_word(word) || (labels && !is_feature_word(word));
  }
  return labels;
}

/// What the names of a features file and of its labels file have in common.
std::string pairing_key(const std::string& path) {
  std::string key = fs::path(path).parent_path().string();
  for (const std::string& word : words_in_name(path)) {
    if (is_among(word, {"idx", "npy", "gz"})) break;  // the rest gives dimensions and type
    const bool role = is_label_word(word) || is_feature_word(word) || word == "data";
    key += role ? "/*" : "/" + word;
  }
  return key;
}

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

/// With the files of sub-folders named KEY=VALUE, whatever their names, if any is Parquet or Arrow.
std::vector<std::string> folder_entries(const std::string& folder) {
  std::vector<std::string> entries;
  std::vector<std::string> partitioned;
  const std::function<void(const fs::path&, std::vector<std::string>&)> walk =
      [&](const fs::path& inner, auto& files) {
        for (const fs::path& path : list_folder(inner)) {
          if (entry_at(path) != Entry::folder) {
            if (!holds_no_samples(path)) files.push_back(path);
          } else if (path.filename().string().find('=') != std::string::npos &&
                     !path.filename().string().starts_with('.')) {
            walk(path, partitioned);
          }
        }
      };
  walk(folder, entries);
  const auto is_columnar = [](const std::string& file) {
    std::string magic(4, '\0');
    std::ifstream(file).read(magic.data(), std::ssize(magic));
    return file.ends_with(".parquet") || is_among(magic, {"PAR1", "ARRO"});
  };
  if (std::ranges::any_of(partitioned, is_columnar))
    entries.insert(entries.end(), partitioned.begin(), partitioned.end());
  return entries;
}

void refuse_delta_lake(const fs::path& folder) {
  fs::path table = fs::canonical(folder.empty() ? "." : folder);
  while (table.filename().string().find('=') != std::string::npos) table = table.parent_path();
  if (entry_at(table / "_delta_log") != Entry::folder) return;
  refuse_with_conversion(table, "a Delta Lake table, whose log says which files count", "polars",
                         "read_delta(f)");
}

std::vector<std::string> glob_matches(const std::string& pattern) {
  glob_t found{};
  const auto is_fatal = [](const char* /*folder*/, int error) {
    return error == ENOENT || error == ENOTDIR ? 0 : 1;
  };
  const bool aborted = glob(pattern.c_str(), GLOB_NOSORT, is_fatal, &found) == GLOB_ABORTED;
  const std::string cause = std::generic_category().message(errno);
  std::vector<std::string> matches(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  if (aborted) refuse(pattern, "cannot list one of its folders: {}", cause);
  if (matches.empty()) refuse(pattern, "no such file or folder");
  return matches;
}

}  // namespace

std::vector<std::string> list_files(const std::string& path) {
  const Entry entry = entry_at(path);
  const bool folder = entry == Entry::folder;
  if (!folder && entry != Entry::absent) return {path};
  std::vector<std::string> files = folder ? folder_entries(path) : glob_matches(path);
  const std::set<std::string> listed(files.begin(), files.end());
  std::erase_if(files, [&](const std::string& file) {
    const bool unpacked = file.ends_with(".gz") && listed.contains(file.substr(0, file.size() - 3));
    const fs::path name = fs::path(file).filename();
    const bool marker =
        (name.string().starts_with('_') && !name.has_extension()) || name.extension() == ".crc";
    return unpacked || marker || entry_at(file) == Entry::folder;
  });
  if (folder || !files.empty())
    refuse_delta_lake(folder ? fs::path(path) : fs::path(files[0]).parent_path());
  if (files.empty()) refuse(path, "it holds no data files; sub-folders are not searched");
  std::sort(files.begin(), files.end(),
            [](const auto& a, const auto& b) { return strverscmp(a.c_str(), b.c_str()) < 0; });
  return files;
}

bool holds_no_samples(const std::string& path) {
  const std::string name = lower_case(fs::path(path).filename().string());
  return name.starts_with('.') || name.starts_with('_') || name.starts_with("readme") ||
         name.starts_with("license") || name.ends_with(".meta.txt") ||
         name.ends_with("_label_names.txt") ||
         is_among(fs::path(path).extension().string(), {".md", ".html", ".json", ".names", ".crc"});
}

std::vector<Partition> partitions_of(const std::string& file, const std::string& root) {
  const fs::path folder = fs::path(file).parent_path();
  const fs::path given = root;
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

std::optional<Split> split_in_name(const std::string& path) {
  const std::string name = lower_case(fs::path(path).filename().string());
  if (name.starts_with("t10k")) return Split::test;
  if (name.starts_with("data_batch")) return Split::train;
  std::optional<Split> split;  // the last such word decides
  for (const std::string& word : words_in_name(path)) {
    if (is_among(word, {"train", "training"})) split = Split::train;
    if (is_among(word, {"test", "testing"})) split = Split::test;
  }
  return split;
}

void LabelFiles::list_folder_of(const std::string& path) {
  const fs::path folder = fs::path(path).parent_path();
  if (!listed_folders_.insert(folder.string()).second) return;
  std::vector<std::string> files;
  try {
    files = list_files(folder.empty() ? "." : folder.string());
  } catch (const InputError&) {
    return;  // a folder that cannot be listed offers no labels
  }
  for (const std::string& listed : files) {
    const std::string file = (folder / fs::path(listed).filename()).string();
    if (named_as_labels(file)) by_key_[pairing_key(file)].push_back(file);
  }
}

std::string LabelFiles::find(const std::string& path) {
  if (named_as_labels(path)) return "";
  list_folder_of(path);
  const std::vector<std::string>& matches = by_key_[pairing_key(path)];
  if (matches.size() > 1) {
    refuse(path, "both {} and {} are named as its labels; choose with --labels", matches[0],
           matches[1]);
  }
  return matches.empty() ? "" : matches.front();
}

}  // namespace bcdnet::data
