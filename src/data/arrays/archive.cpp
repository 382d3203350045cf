#include "data/arrays/archive.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <array>
#include <span>

#include "data/cells/strings.hpp"
#include "data/refuse.hpp"
#include "support/files.hpp"

namespace bcdnet::data {
namespace {

constexpr std::array kFeatureNames{"x", "features", "images", "data"};
constexpr std::array kLabelNames{"y", "labels", "label", "targets", "target"};

/// The array called, say, x_train, train_x or train/x, in either case. Empty if there is none.
std::string find_array(const std::vector<std::string>& names, std::span<const char* const> roles,
                       const std::string& split) {
  for (const std::string role : roles) {
    const std::string role_first = split.empty() ? role : fmt::format("{}_{}", role, split);
    const std::string split_first = fmt::format("{}_{}", split, role);
    for (const std::string& name : names) {
      std::string plain = lower_case(name);
      std::replace(plain.begin(), plain.end(), '/', '_');
      if (plain == role_first || plain == split_first) return name;
    }
  }
  return "";
}

}  // namespace

bool Archive::has_samples_last(const std::string& features, const std::string& labels) const try {
  const auto rows = [&](const std::string& name, bool last) {
    return open(name, {{}, last})->rows();
  };
  return rows(features, false) != rows(labels, false) && rows(features, true) == rows(labels, true);
} catch (const InputError&) {
  return false;  // if they are needed, opening them says why not
}

ArrayNames usual_arrays(const std::vector<std::string>& names) {
  return {find_array(names, kFeatureNames, ""), find_array(names, kLabelNames, "")};
}

ArrayNames choose_arrays(const std::vector<std::string>& names, Split wanted) {
  for (const std::string split : {"train", "", "test"}) {
    if (wanted == Split::test && split != "test") continue;
    const std::string features = find_array(names, kFeatureNames, split);
    if (!features.empty()) return {features, find_array(names, kLabelNames, split)};
  }
  if (wanted == Split::test) return {};
  // As numpy.savez(file, x, y) names them.
  if (names == std::vector<std::string>{"arr_0", "arr_1"}) return {"arr_0", "arr_1"};
  return {names.size() == 1 && find_array(names, kLabelNames, "").empty() ? names.front() : "", ""};
}

std::unique_ptr<Archive> open_archive(Format format, const std::string& path) {
  if (format == Format::npz) return open_npz(path);
  if (format == Format::matlab) return open_matlab(path);
  // The HDF5 library locks a file even to read it, and gives up where there are no locks.
  const File probe(path, O_RDONLY);
  if (flock(probe.descriptor(), LOCK_SH | LOCK_NB) != 0 && errno != EWOULDBLOCK)
    setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0);
  return format == Format::netcdf ? open_netcdf(path) : open_hdf5(path);
}

std::string array_title(const std::string& path, const std::string& name) {
  return fmt::format("{}, array {}", path, shown(name));
}

bool holds_both_splits(const Files& files) {
  if (!is_archive(files.format)) return false;
  const std::vector<std::string> names = open_archive(files.format, files.parts[0].path)->names;
  const std::string test = choose_arrays(names, Split::test).features;
  return !test.empty() && test != choose_arrays(names, Split::train).features;
}

Samples open_archived(const Files& files, const std::string& path, const Request& request) {
  const LabelUse use = request.labels;
  const std::unique_ptr<Archive> archive = open_archive(files.format, path);
  const std::vector<std::string> names = archive->names;
  const ArrayNames chosen = choose_arrays(names, files.split);
  if (chosen.features.empty() || (chosen.labels.empty() && use == LabelUse::required)) {
    refuse(path,
           "it needs arrays named {}, and it holds {}; or name them with --features and --label",
           files.split == Split::test ? "x_test and y_test" : "x and y, or x_train and y_train",
           names.empty() ? "none" : shown_list(names));
  }
  ArrayStyle style{.rules = request.rules(),
                   .as_stored = !request.rules().heeds_attributes(),
                   .along = chosen.labels};
  style.samples_last =
      (request.schema != nullptr && request.schema->samples_last) ||
      (!chosen.labels.empty() && archive->has_samples_last(chosen.features, chosen.labels));
  ArrayStyle of_features = style;
  if (request.schema != nullptr && request.schema->features() > 1) {
    of_features.width = request.schema->features();
  }
  Samples samples{archive->open(chosen.features, of_features), nullptr, style.samples_last};
  if (!chosen.labels.empty() && use != LabelUse::unused) {
    samples.labels = archive->open(chosen.labels, style);
  }
  return samples;
}

}  // namespace bcdnet::data
