#include "data/files/locate.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>
#include <sstream>

#include "data/arrays/archive.hpp"
#include "data/cells/strings.hpp"
#include "data/files/detect.hpp"
#include "data/files/file_names.hpp"
#include "data/refuse.hpp"
#include "support/files.hpp"

namespace bcdnet::data {
namespace {

bool is_empty_file(const std::string& path) {
  std::error_code unknown;  // then it is opened, which gives the reason
  return std::filesystem::file_size(path, unknown) == 0;
}

/// The root lists, so that all ranks work from one list.
std::vector<std::string> list_on_root(const comm::Communicator& comm, const std::string& path) {
  std::string joined;
  comm.agree([&] {
    if (!comm.is_root()) return;
    for (const std::string& file : list_files(path)) joined += file + '\0';
  });
  comm.broadcast(joined);
  std::vector<std::string> files;
  std::istringstream stream(joined);
  for (std::string file; std::getline(stream, file, '\0');) files.push_back(file);
  return files;
}

/// Each rank looks at some of the files.
Format common_format(const comm::Communicator& comm, const std::string& name,
                     const std::vector<std::string>& files) {
  constexpr std::int64_t kEmpty = -1;
  std::vector<std::int64_t> formats(files.size(), kEmpty);
  comm.agree([&] {
    for (std::size_t i = comm.rank(); i < files.size(); i += comm.size()) {
      if (!is_empty_file(files[i])) formats[i] = static_cast<int>(detect_format(files[i]));
    }
  });
  comm.allreduce(std::span(formats), comm::Reduction::max);
  const auto first = std::find_if(formats.begin(), formats.end(), [](auto f) { return f >= 0; });
  if (first == formats.end()) refuse(name, "it is empty");
  for (std::size_t i = 0; i < files.size(); ++i) {
    if (formats[i] == kEmpty || formats[i] == *first) continue;
    refuse(files[i], "it is {}, but {} is {}; select the parts with a glob, or pass --format",
           format_title(static_cast<Format>(formats[i])), files[first - formats.begin()],
           format_title(static_cast<Format>(*first)));
  }
  return static_cast<Format>(*first);
}

std::vector<Part> pair_by_name(const std::vector<std::string>& files) {
  std::vector<Part> parts;
  std::set<std::string> labels;
  LabelFiles label_files;
  for (const std::string& file : files) {
    parts.push_back({file, label_files.find(file)});
    labels.insert(std::filesystem::path(parts.back().labels_path).lexically_normal().string());
  }
  std::erase_if(parts, [&](const Part& part) {
    return labels.contains(std::filesystem::path(part.path).lexically_normal().string());
  });
  return parts;
}

std::vector<Part> pair_in_order(std::vector<std::string> files,
                                const std::vector<std::string>& labels, const Source& source) {
  if (files.size() > labels.size()) {
    std::erase_if(files, [&](const std::string& file) {
      return std::find(labels.begin(), labels.end(), file) != labels.end();
    });
  }
  if (files.size() != labels.size()) {
    refuse(source.path, "it has {}, but --labels {} has {}", counted(std::ssize(files), "file"),
           source.labels_path, labels.size());
  }
  std::vector<Part> parts;
  for (std::size_t i = 0; i < files.size(); ++i) parts.push_back({files[i], labels[i]});
  return parts;
}

/// Removes the test files from `files` and returns them, if the names tell two splits apart.
std::vector<std::string> take_test_files(std::vector<std::string>& files, const Source& source,
                                         const Notify& notify) {
  std::map<std::optional<Split>, std::vector<std::string>> by_split;
  for (const std::string& file : files) by_split[split_in_name(file)].push_back(file);
  if (!by_split.contains(Split::train) || !by_split.contains(Split::test)) return {};
  for (const std::string& file : by_split[std::nullopt]) {
    notify(fmt::format("{}: left out {}, which is named as neither split", source.path, file));
  }
  files = by_split[Split::train];
  return by_split[Split::test];
}

Files gather_parts(const comm::Communicator& comm, const Source& source,
                   const std::vector<std::string>& paths) {
  Files files;
  // --format hdf5 covers NetCDF-4 and MATLAB 7.3 too.
  const bool given = source.format && source.format != Format::hdf5;
  files.format = given ? *source.format : common_format(comm, source.path, paths);
  if (source.format && !given && !is_archive(files.format)) files.format = Format::hdf5;
  const bool labels_beside = files.format == Format::idx || files.format == Format::npy;
  if (!source.labels_path.empty()) {
    if (!labels_beside) {
      refuse(source.path, "--labels is for NPY and IDX files, and this is {}",
             format_title(files.format));
    }
    files.parts = pair_in_order(paths, list_on_root(comm, source.labels_path), source);
  } else if (labels_beside) {
    comm.agree([&] { files.parts = pair_by_name(paths); });
  } else {
    for (const std::string& path : paths) files.parts.push_back({path, ""});
  }
  files.name = files.parts.size() == 1 ? files.parts.front().path : source.path;
  return files;
}

}  // namespace

Location locate(const comm::Communicator& comm, const Source& source, const Notify& notify) {
  if (source.table != nullptr) return {{"the table", Format::npy, {}}, {}};
  std::vector<std::string> paths = list_on_root(comm, source.path);
  std::vector<std::string> test_paths;
  std::int64_t folders = 0;
  comm.agree([&] { folders = entry_at(source.path) == Entry::folder ? 1 : 0; });
  if (comm.allreduce(folders) > 0) {
    test_paths = take_test_files(paths, source, notify);
  }
  Location location{gather_parts(comm, source, paths), {}};
  if (!test_paths.empty()) {
    if (!source.labels_path.empty()) refuse(source.path, "--labels cannot serve both its splits");
    location.test = gather_parts(comm, source, test_paths);
  } else {
    comm.agree([&] {
      if (!holds_both_splits(location.train)) return;
      location.test = location.train;
      location.test.split = Split::test;
    });
  }
  return location;
}

}  // namespace bcdnet::data
