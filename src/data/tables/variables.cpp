// The variables of an HDF5, NetCDF, MATLAB or NPZ file as columns. One that has several values for
// each sample gives the columns NAME[0], NAME[1] and so on.
#include <algorithm>
#include <cmath>

#include "data/arrays/archive.hpp"
#include "data/cells/numbers.hpp"
#include "data/encoding/census.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"
#include "data/tables/column_file.hpp"
#include "data/tables/formats.hpp"

namespace bcdnet::data {
namespace {

using Names = std::vector<std::string>;

bool lists(const Names& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

/// The variables behind some of the model's columns.
Names variables_behind(const Layout& layout, const std::vector<std::int64_t>& columns,
                       const Names& present) {
  Names variables;
  for (const std::int64_t column : columns) {
    std::string name = layout.names[column];
    if (name.ends_with(']') && !lists(present, name))
      name.resize(std::min(name.rfind('['), name.size()));
    if (variables.empty() || variables.back() != name) variables.push_back(name);
  }
  return variables;
}

/// Which variables to open, and how.
struct Choice {
  Source source;   // with the defaults filled in
  Names features;  // empty for all that fit
  Names others;
  bool samples_last = false;
};

void require_variables(const std::string& path, const Names& present, const Names& given,
                       const char* option) {
  for (const std::string& name : given) {
    if (lists(present, name)) continue;
    refuse(path, "{} {}: no such variable; it holds {}", option, shown(name), shown_list(present));
  }
}

Choice choose_for_model(const std::string& path, const Names& present, const Request& request) {
  const Layout& layout = request.schema->layout;
  Choice choice{request.source, variables_behind(layout, layout.features, present),
                request.source.kept_columns, request.schema->samples_last};
  require_variables(path, present, choice.features, "the model's feature");
  if (request.labels == LabelUse::unused) return choice;
  for (const Names& names : {variables_behind(layout, layout.labels, present),
                             variables_behind(layout, layout.weights, present),
                             request.source.label_columns, Names{request.source.weight_column}}) {
    choice.others.insert(choice.others.end(), names.begin(), names.end());
  }
  return choice;
}

Choice choose_by_options(const std::string& path, const Archive& archive, const Request& request) {
  const Names present = archive.names();
  Choice choice{request.source, request.source.feature_columns, {}};
  Names& labels = choice.source.label_columns;
  require_variables(path, present, labels, "--label");
  require_variables(path, present, choice.features, "--features");
  const ArrayNames usual = usual_arrays(present);
  if (labels.empty() && !usual.labels.empty()) labels = {usual.labels};
  if (labels.empty() && archive.is_netcdf() && !present.empty()) labels = {present.back()};
  if (labels.empty()) refuse(path, "name its label with --label; it holds {}", shown_list(present));

  const auto is_free = [&](const std::string& name) {
    return !lists(labels, name) && !lists(choice.source.ignored_columns, name);
  };
  if (choice.features.empty() && !usual.features.empty() && is_free(usual.features) &&
      archive.open(usual.features, {})->shape().size() > 1) {
    choice.features = {usual.features};
  }
  const Names& candidates = choice.features.empty() ? present : choice.features;
  choice.samples_last = std::ranges::any_of(candidates, [&](const std::string& name) {
    return is_free(name) && archive.has_samples_last(name, labels.front());
  });
  choice.others = labels;
  choice.others.push_back(choice.source.weight_column);
  choice.others.insert(choice.others.end(), choice.source.kept_columns.begin(),
                       choice.source.kept_columns.end());
  return choice;
}

class VariableFile : public ColumnFile {
 public:
  VariableFile(const std::string& path, const Archive& archive, const Choice& choice) {
    const ArrayStyle style{.samples_last = choice.samples_last, .dates = true};
    const std::string& anchor = (choice.features.empty() ? choice.others : choice.features).front();
    rows_ = archive.open(anchor, style)->rows();
    for (const std::string& name : archive.names()) {
      const bool named = lists(choice.features, name) || lists(choice.others, name);
      if (!named && (!choice.features.empty() || lists(choice.source.ignored_columns, name)))
        continue;
      std::unique_ptr<Array> array = archive.open(name, style);
      if (array->rows() == rows_) {
        add(name, std::move(array));
      } else if (named) {
        refuse(array->name(), "it has {}, but {} has {}", counted(array->rows(), "sample"),
               shown(anchor), rows_);
      } else {
        passed_over_.push_back(name);
      }
      if (heading_.columns > kMaxWidth) refuse(path, "a sample has more than {} values", kMaxWidth);
    }
  }

  const Heading& heading() const override { return heading_; }
  std::int64_t rows() const override { return rows_; }
  const Names& passed_over() const { return passed_over_; }

  /// Null if it was not opened.
  const Array* find(const std::string& name) const {
    const auto found = std::ranges::find(variables_, name, &Variable::name);
    return found == variables_.end() ? nullptr : found->array.get();
  }

  /// Replaces the name of each variable by those of its columns.
  Names expanded(const Names& given) const {
    Names columns;
    for (const std::string& name : given) {
      const auto found = std::ranges::find(variables_, name, &Variable::name);
      if (found == variables_.end()) {
        columns.push_back(name);
        continue;
      }
      const auto first = heading_.names.begin() + found->first_column;
      columns.insert(columns.end(), first, first + found->array->width());
    }
    return columns;
  }

  void read(comm::Range range, const std::vector<Wanted>& wanted, const Sink& sink) override {
    const std::int64_t batch = (std::int64_t{1} << 22) / heading_.columns + 1;
    for (std::int64_t first = range.begin; first < range.end; first += batch) {
      const comm::Range some{first, std::min(first + batch, range.end)};
      std::vector<Cells> cells(variables_.size());
      std::vector<Stretch> stretches;
      for (const auto& [column, as_text] : wanted) {
        const Variable& variable = variables_[variable_of_[column]];
        Cells& own = cells[variable_of_[column]];
        if (own.rows == 0) own = read_verbatim(*variable.array, some);
        stretches.push_back(stretch_in(own, column - variable.first_column, as_text));
      }
      sink(some.size(), stretches);
    }
  }

  std::uint32_t checksum_share() const override {
    std::uint32_t share = 0;
    for (const Variable& variable : variables_) share ^= variable.array->checksum_share();
    return share;
  }

 private:
  struct Variable {
    std::string name;
    std::unique_ptr<Array> array;
    std::int64_t first_column = 0;
  };

  void add(const std::string& name, std::unique_ptr<Array> array) {
    for (std::int64_t i = 0; i < array->width(); ++i) {
      heading_.names.push_back(
          as_word(array->width() == 1 ? name : fmt::format("{}[{}]", name, i)));
      variable_of_.push_back(variables_.size());
    }
    variables_.push_back({name, std::move(array), heading_.columns});
    heading_.columns = heading_.fields = std::ssize(heading_.names);
  }

  static Cells read_verbatim(Array& array, comm::Range range) {
    Cells cells;
    cells.width = array.width();
    cells.verbatim = true;
    cells.origins = {{array.name()}, "sample", {{0, 0, range.begin + 1}}};
    array.read(range, cells);
    return cells;
  }

  static Stretch stretch_in(const Cells& cells, std::int64_t column, bool as_text) {
    if (cells.words.empty() && !as_text) return {cells.numbers_in(column), {}};
    Stretch stretch;
    for (std::int64_t row = 0; row < cells.rows; ++row) {
      const double number = cells.number(row, column);
      if (std::abs(number) >= 0x1p53 && std::abs(number) <= 0x1p64) {
        refuse(cells.origins.place(row), "--keep cannot copy a number so long exactly");
      }
      stretch.texts.push_back(std::isnan(number) ? "" : cells.text(row, column));
    }
    return stretch;
  }

  std::vector<Variable> variables_;
  std::vector<std::size_t> variable_of_;  // by column
  Heading heading_;
  std::int64_t rows_ = 0;
  Names passed_over_;
};

/// The options in terms of the file's columns.
Source source_for(const VariableFile& file, const Choice& choice, const Names& present) {
  Source source = choice.source;
  std::erase_if(source.ignored_columns, [&](const std::string& name) {
    return lists(present, name) && file.find(name) == nullptr;
  });
  for (Names* names :
       {&source.label_columns, &source.feature_columns, &source.ignored_columns,
        &source.included_columns, &source.categorical_columns, &source.kept_columns}) {
    *names = file.expanded(*names);
  }
  return source;
}

bool names_columns(const Source& source) {
  return !source.label_columns.empty() || !source.feature_columns.empty() ||
         !source.ignored_columns.empty() || !source.weight_column.empty() ||
         !source.categorical_columns.empty() || !source.included_columns.empty();
}

bool has_named_layout(const Request& request) {
  return request.schema != nullptr && !request.schema->layout.names.empty();
}

bool serves_as_table(const Archive& archive, const Request& request) {
  const Names present = archive.names();
  const std::string samples = choose_arrays(present, Split::train).features;
  if (has_named_layout(request)) {
    const Layout& layout = request.schema->layout;
    const auto is_present = [&](const std::string& name) { return lists(present, name); };
    return samples.empty() ||
           (request.rules().heeds_attributes() &&
            std::ranges::all_of(variables_behind(layout, layout.features, present), is_present));
  }
  if (request.schema != nullptr) {
    return request.schema->layout.columns == 0 && !request.source.feature_columns.empty();
  }
  if (names_columns(request.source)) return true;
  if (samples.empty()) return archive.is_netcdf() || !usual_arrays(present).labels.empty();
  // In NetCDF, a vector called x is more likely a coordinate than all the features.
  return request.rules().heeds_attributes() && archive.is_netcdf() && present.size() > 1 &&
         archive.open(samples, {})->shape().size() == 1;
}

}  // namespace

bool holds_variables(const comm::Communicator& comm, const Files& files, const Request& request) {
  if (files.format != Format::npz && files.format != Format::hdf5) return false;
  bool table = false;
  comm.agree(
      [&] { table = serves_as_table(*open_archive(files.format, files.parts[0].path), request); });
  return everywhere(comm, table);
}

RawShard read_variables(const comm::Communicator& comm, const Files& files,
                        const Request& request) {
  const std::string& path = files.parts[0].path;
  Choice choice;
  Source source;
  bool is_image = false;
  comm.agree([&] {
    const std::unique_ptr<Archive> archive = open_archive(files.format, path);
    choice = has_named_layout(request) ? choose_for_model(path, archive->names(), request)
                                       : choose_by_options(path, *archive, request);
    require_variables(path, archive->names(), request.source.kept_columns, "--keep");
    const VariableFile file(path, *archive, choice);
    source = source_for(file, choice, archive->names());
    is_image = choice.features.size() == 1 && file.find(choice.features[0])->holds_images();
    if (file.passed_over().empty()) return;
    request.notify(fmt::format("{}: left out {}, whose first dimension is not the label's", path,
                               shown_list(file.passed_over())));
  });
  RawShard raw = read_column_files(
      comm, files, {source, request.schema, request.labels, request.notify},
      [&](const std::string& part) {
        return std::make_unique<VariableFile>(part, *open_archive(files.format, part), choice);
      });
  raw.labels.one_array = request.schema != nullptr || choice.source.label_columns.size() == 1;
  raw.known.is_image = is_image;
  raw.known.samples_last = choice.samples_last;
  raw.known.reinterpreted = true;
  return raw;
}

}  // namespace bcdnet::data
