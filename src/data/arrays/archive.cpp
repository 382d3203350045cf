#include "data/arrays/archive.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <array>
#include <span>

#include "data/cells/strings.hpp"
#include "data/grids/dimensions_text.hpp"
#include "data/grids/sampled_archive.hpp"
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

/// Beside x_test, both `dy` and `dy_train` stand for dy_test. Empty if there is no such array.
std::string find_derivatives(const std::vector<std::string>& names, const std::string& given,
                             const std::string& features, Split split) {
  std::string role = lower_case(given);
  std::ranges::replace(role, '/', '_');
  const bool of_test = lower_case(features).find("test") != std::string::npos;
  const std::size_t train = role.find("train");
  if (of_test && train != std::string::npos) role.replace(train, 5, "test");
  const bool may_be_own = split != Split::test || role.find("test") != std::string::npos;
  if (may_be_own && (!of_test || train == std::string::npos) &&
      std::ranges::count(names, given) > 0)
    return given;
  const std::array roles{role.c_str()};
  const std::string marked = find_array(names, roles, of_test ? "test" : "train");
  return marked.empty() && may_be_own ? find_array(names, roles, "") : marked;
}

}  // namespace

bool Archive::has_samples_last(const std::string& features, const std::string& labels) const try {
  if (!dimensions.empty()) {
    const auto &own = dimensions_of(features), &along = dimensions_of(labels);
    return !own.empty() && !along.empty() && own.front() != along.front() &&
           own.back() == along.front();
  }
  const auto rows = [&](const std::string& name, bool last) {
    return open(name, {{}, last})->rows();
  };
  return rows(features, false) != rows(labels, false) && rows(features, true) == rows(labels, true);
} catch (const InputError&) {
  return false;  // if they are needed, opening them says why not
}

const std::vector<Dimension>& Archive::dimensions_of(const std::string& name) const {
  static const std::vector<Dimension> none;
  return dimensions.contains(name) ? dimensions.at(name) : none;
}

std::vector<Dimension> Archive::all_dimensions() const {
  std::vector<Dimension> all;
  for (const std::string& name : names) {
    for (const Dimension& dimension : dimensions_of(name)) {
      if (std::ranges::count(all, dimension) == 0) all.push_back(dimension);
    }
  }
  return all;
}

bool Archive::has(const std::string& name) const {
  return std::ranges::find(names, name) != names.end();
}

std::vector<std::string> Archive::names_under(Rules rules) const {
  std::vector<std::string> seen = names;
  if (!rules.heeds_grids())
    std::erase_if(seen, [&](const std::string& name) { return scalars.contains(name); });
  return seen;
}

void Archive::add_object(const std::string& name, const std::string& matlab_class) {
  const char* remedy = is_among(matlab_class, {"table", "timetable"})
                           ? "save it as CSV with writetable or writetimetable"
                       : is_among(matlab_class, {"categorical", "string", "datetime"})
                           ? "save cellstr of it, with -v7"
                           : "save its numbers as plain arrays";
  objects[name] =
      fmt::format("it is a MATLAB {}, which only MATLAB can read; {}", shown(matlab_class), remedy);
}

void Archive::require_some_array(const std::string& path) const {
  if (names.empty() && !objects.empty())
    refuse(array_title(path, objects.begin()->first), "{}", objects.begin()->second);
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
  const auto names = open_archive(files.format, files.parts[0].path)->names_under(Rules::v1);
  const std::string test = choose_arrays(names, Split::test).features;
  return !test.empty() && test != choose_arrays(names, Split::train).features;
}

Samples open_archived(const Files& files, const std::string& path, const Request& request,
                      const Grid* first) {
  const LabelUse use = request.labels;
  SampledArchive file(open_archive(files.format, path), path);
  const Archive* archive = &file.archive();
  const std::vector<std::string> names = archive->names_under(Rules::v1);  // without scalars
  const ArrayNames chosen = choose_arrays(names, files.split);
  if (chosen.features.empty() || (chosen.labels.empty() && use == LabelUse::required)) {
    for (const auto& [name, cause] : archive->objects) refuse(array_title(path, name), "{}", cause);
    refuse(path,
           "it needs arrays named {}, and it holds {}; or name them with --features and --label",
           files.split == Split::test ? "x_test and y_test" : "x and y, or x_train and y_train",
           names.empty() ? "none" : shown_list(names));
  }
  ArrayStyle style{.rules = request.rules(), .as_stored = !request.rules().heeds_attributes()};
  style.samples_last =
      (request.schema != nullptr && request.schema->samples_last) ||
      (!chosen.labels.empty() && archive->has_samples_last(chosen.features, chosen.labels));
  file.sample(sampling_along(*archive, chosen.labels), style);
  Samples samples{nullptr, nullptr, style.samples_last};
  const Schema* schema = request.schema;
  const bool by_model = schema && schema->layout.columns == 0 && !schema->grid.fields.empty();
  const Grid* known = by_model ? &schema->grid : first;
  const Reference reference{by_model ? "" : files.parts[0].path, request.source.ignored_columns};
  const auto open = [&](const std::string& name, std::int64_t width) {
    const std::size_t role = samples.grid.fields.size();
    if (!request.rules().heeds_grids()) return file.open(name, width);
    const bool is_known = known != nullptr && role < known->fields.size();
    samples.grid.fields.push_back(is_known ? known->fields[role] : file.describe(name, width));
    // A classifier's labels may come as classes or as one-hot rows.
    if (!is_known || (role == 1 && schema != nullptr && schema->task != Task::regression))
      return file.open(name, width);
    return file.open_like(name, known->fields[role], reference, width);
  };
  const std::int64_t width = schema != nullptr ? schema->given_features() : 0;
  samples.features = open(chosen.features, width > 1 ? width : 0);
  if (!chosen.labels.empty() && use != LabelUse::unused) samples.labels = open(chosen.labels, 0);
  samples.dimensions = file.sample_dimensions(chosen.features);
  for (const Dimension& one : samples.dimensions) samples.grid.sampling.dimensions = {one.name};
  if (std::ranges::all_of(samples.grid.fields, [](const Field& field) {
        return field.dimensions.empty() && field.attributes.empty();
      }))
    samples.grid = {};
  samples.notes = file.notes();
  if (first == nullptr && schema == nullptr) {
    samples.description =
        describe_dimensions(file, chosen.labels.empty() ? chosen.features : chosen.labels);
  }
  if (!samples.labels) return samples;
  for (const std::string& given : request.source.derivative_columns) {
    const std::string name = find_derivatives(names, given, chosen.features, files.split);
    if (name.empty() && request.schema == nullptr)
      refuse(path, "--derivatives {}: no such array; it holds {}", shown(given), shown_list(names));
    if (name.empty()) {
      samples.derivatives.clear();
      break;
    }
    if (name == chosen.features || name == chosen.labels)
      refuse(path, "--derivatives {}: that array holds the samples or labels", shown(given));
    const Array& array = *samples.derivatives.emplace_back(file.open(name));
    if (array.rows() != samples.features->rows()) {
      refuse(array.name(), "it has {}; expected an array [{}, outputs, inputs]",
             counted(array.rows(), "sample"), samples.features->rows());
    }
  }
  return samples;
}

}  // namespace bcdnet::data
