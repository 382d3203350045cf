#include "data/files/locate.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>
#include <sstream>

#include "bcdnet/table.hpp"
#include "data/arrays/archive.hpp"
#include "data/cells/strings.hpp"
#include "data/files/detect.hpp"
#include "data/files/file_names.hpp"
#include "data/files/progress.hpp"
#include "data/grids/pairs.hpp"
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
                     const std::vector<std::string>& files, const Source& source,
                     const Notify& notify) {
  constexpr std::int64_t kEmpty = -1;
  std::vector<std::int64_t> formats(files.size(), kEmpty);
  comm.agree([&] {
    const comm::Range own = comm::even_share(std::ssize(files), comm.rank(), comm.size());
    std::optional<Format> first;
    if (own.size() > 0 && !is_empty_file(files[0])) first = detect_format(files[0]);
    LoadProgress progress(source, notify, "checking", own.size());
    for (std::int64_t i = own.begin; i < own.end; ++i, progress.advance(1)) {
      if (is_empty_file(files[i])) continue;
      formats[i] = static_cast<int>(i == 0 && first ? *first : detect_format(files[i], first));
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
    const std::set<std::string_view> of_labels(labels.begin(), labels.end());
    std::erase_if(files, [&](const std::string& file) { return of_labels.contains(file); });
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
    notify(Note::of_change(
        fmt::format("{}: left out {}, which is named as neither split", source.path, file)));
  }
  files = by_split[Split::train];
  return by_split[Split::test];
}

Format format_of(const comm::Communicator& comm, const std::string& name,
                 const std::vector<std::string>& paths, const Source& source,
                 const Notify& notify) {
  // --format hdf5 covers NetCDF-4 and MATLAB 7.3 too.
  if (source.format && source.format != Format::hdf5) return *source.format;
  Format format = common_format(comm, name, paths, source, notify);
  if (source.format && !is_archive(format)) format = Format::hdf5;
  // The netCDF library names the dimensions of any HDF5 file: by their scales, or by numbers.
  const bool needs_names = source.sample_dimensions && !source.sample_dimensions->empty();
  return format == Format::hdf5 && needs_names ? Format::netcdf : format;
}

/// Each rank has a part of its own.
Files part_in_memory(const comm::Communicator& comm, const Table& table) {
  const std::string rank = comm.size() > 1 ? fmt::format(" of rank {}", comm.rank()) : "";
  if (table.variables.empty()) return {"the table", Format::npy, {{"the table" + rank, ""}}};
  return {"the variables",
          Format::netcdf,
          {{"the variables" + rank, table.label_variables.empty() ? "" : "the labels" + rank}}};
}

Files gather_parts(const comm::Communicator& comm, const Source& source,
                   const std::vector<std::string>& paths, const Notify& notify) {
  constexpr std::size_t kManyFiles = 100;
  if (paths.size() >= kManyFiles)
    notify(fmt::format("{}: reading {} files", source.path, paths.size()));
  Files files;
  files.format = format_of(comm, source.path, paths, source, notify);
  const bool labels_beside = files.format == Format::idx || files.format == Format::npy;
  if (!source.labels_path.empty()) {
    if (!labels_beside && !is_archive(files.format)) {
      refuse(source.path, "--labels is for NPY and IDX files and for archives, and this is {}",
             format_title(files.format));
    }
    const std::vector<std::string> labels = list_on_root(comm, source.labels_path);
    files.parts = pair_in_order(paths, labels, source);
    if (!labels_beside) {
      files.labels_format = format_of(comm, source.labels_path, labels, source, notify);
      if (!is_archive(files.labels_format)) {
        refuse(source.labels_path, "the labels of {} must be archives too, and this is {}",
               format_title(files.format), format_title(files.labels_format));
      }
      check_paired_names(files.parts, notify);
    }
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
  if (source.table != nullptr) return {part_in_memory(comm, *source.table), {}};
  std::vector<std::string> paths = list_on_root(comm, source.path);
  std::vector<std::string> test_paths;
  std::int64_t folders = 0;
  comm.agree([&] { folders = entry_at(source.path) == Entry::folder ? 1 : 0; });
  if (comm.allreduce(folders) > 0) {
    test_paths = take_test_files(paths, source, notify);
  }
  Location location{gather_parts(comm, source, paths, notify), {}};
  if (!test_paths.empty()) {
    if (!source.labels_path.empty()) refuse(source.path, "--labels cannot serve both its splits");
    location.test = gather_parts(comm, source, test_paths, notify);
  } else {
    comm.agree([&] {
      if (!source.labels_path.empty() || !holds_both_splits(location.train)) return;
      location.test = location.train;
      location.test.split = Split::test;
    });
  }
  return location;
}

}  // namespace bcdnet::data
