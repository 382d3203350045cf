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
#include "data/tables/layout.hpp"

namespace bcdnet::data {
namespace {

using Names = std::vector<std::string>;

bool lists(const Names& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

/// The variables behind some of the model's columns.
Names variables_behind(const Layout& layout, const std::vector<std::int64_t>& columns,
                       const Names& present) {
  const LooseNames respelled(present, layout.names);
  Names variables;
  for (const std::int64_t column : columns) {
    std::string name = layout.names[column];
    if (name.ends_with(']') && !lists(present, name))
      name.resize(std::min(name.rfind('['), name.size()));
    if (!lists(present, name)) {
      if (const auto loose = respelled.find(name)) name = present[*loose];
    }
    if (variables.empty() || variables.back() != name) variables.push_back(name);
  }
  return variables;
}

/// Which variables to open, and how.
struct Choice {
  Source source;   // with the defaults filled in
  Names features;  // empty for all that fit
  Names others;
  ArrayStyle style;
};

void require_variables(const std::string& path, const Names& present, const Names& given,
                       const char* option) {
  for (const std::string& name : given) {
    if (lists(present, name)) continue;
    refuse(path, "{} {}: no such variable; it holds {}", option, shown(name), shown_list(present));
  }
}

Choice choose_for_model(const std::string& path, const Archive& archive, const Request& request) {
  const Layout& layout = request.schema->layout;
  const Names& present = archive.names;
  Choice choice{request.source,
                variables_behind(layout, layout.features, present),
                request.source.kept_columns,
                {request.rules(), request.schema->samples_last}};
  require_variables(path, present, choice.features, "the model's feature");
  for (const Names& names : {choice.features, variables_behind(layout, layout.labels, present)}) {
    for (const std::string& name : names) {
      if (archive.dimensions_of(name).size() == 1) choice.style.along = name;
    }
  }
  if (request.labels == LabelUse::unused) return choice;
  for (const Names& names :
       {variables_behind(layout, layout.labels, present),
        variables_behind(layout, layout.weights, present), request.source.label_columns,
        request.source.derivative_columns, Names{request.source.weight_column}}) {
    choice.others.insert(choice.others.end(), names.begin(), names.end());
  }
  return choice;
}

Choice choose_by_options(const std::string& path, const Archive& archive, const Request& request) {
  const Names& present = archive.names;
  Choice choice{request.source, request.source.feature_columns, {}, {request.rules()}};
  Names& labels = choice.source.label_columns;
  require_variables(path, present, labels, "--label");
  require_variables(path, present, choice.features, "--features");
  const Names& derivatives = request.source.derivative_columns;
  if (request.schema == nullptr) require_variables(path, present, derivatives, "--derivatives");
  Names measured = present;
  std::erase_if(measured, [&](const auto& name) { return lists(derivatives, name); });
  if (request.rules().believes_declarations())
    std::erase_if(measured, [&](const auto& name) { return archive.auxiliaries.contains(name); });
  const ArrayNames usual = usual_arrays(measured);
  if (labels.empty() && !usual.labels.empty()) labels = {usual.labels};
  if (labels.empty() && archive.is_netcdf && !measured.empty()) labels = {measured.back()};
  if (labels.empty()) refuse(path, "name its label with --label; it holds {}", shown_list(present));

  const auto is_free = [&](const std::string& name) {
    return !lists(labels, name) && !lists(derivatives, name) &&
           !lists(choice.source.ignored_columns, name);
  };
  if (choice.features.empty() && !usual.features.empty() && is_free(usual.features) &&
      archive.open(usual.features, {})->shape().size() > 1) {
    choice.features = {usual.features};
  }
  const Names& candidates = choice.features.empty() ? present : choice.features;
  choice.style.along = labels.front();
  choice.style.samples_last = std::ranges::any_of(candidates, [&](const std::string& name) {
    return is_free(name) && (!archive.is_netcdf || !choice.features.empty()) &&
           archive.has_samples_last(name, labels.front());
  });
  choice.others = labels;
  choice.others.push_back(choice.source.weight_column);
  choice.others.insert(choice.others.end(), derivatives.begin(), derivatives.end());
  choice.others.insert(choice.others.end(), choice.source.kept_columns.begin(),
                       choice.source.kept_columns.end());
  return choice;
}

class VariableFile : public ColumnFile {
 public:
  VariableFile(const std::string& path, const Archive& archive, const Choice& choice) {
    const std::string& anchor = (choice.features.empty() ? choice.others : choice.features).front();
    rows_ = archive.open(anchor, choice.style)->rows();
    for (const std::string& name : archive.names) {
      const bool named = lists(choice.features, name) || lists(choice.others, name);
      if (!named && (!choice.features.empty() || lists(choice.source.ignored_columns, name)))
        continue;
      std::unique_ptr<Array> array;
      try {
        array = archive.open(name, choice.style);
      } catch (const InputError& error) {
        if (named) throw;
        unreadable.push_back(fmt::format("{}; it is left out", error.what()));
        continue;
      }
      const auto own = archive.dimensions_of(name);
      const bool aligned = named || own.empty() || !choice.style.rules.believes_declarations() ||
                           own[0] == archive.dimensions_of(anchor).at(0);
      if (array->rows() == rows_ && aligned) {
        add(name, std::move(array));
      } else if (named) {
        refuse(array->name(), "it has {}, but {} has {}", counted(array->rows(), "sample"),
               shown(anchor), rows_);
      } else {
        unaligned.push_back(name);
      }
      if (heading_.columns > kMaxWidth) refuse(path, "a sample has more than {} values", kMaxWidth);
    }
  }

  const Heading& heading() const override { return heading_; }
  std::int64_t rows() const override { return rows_; }

  /// Null if it was not opened.
  const Array* find(const std::string& name) const {
    const auto found = std::ranges::find(variables_, name, &Variable::name);
    return found == variables_.end() ? nullptr : found->array.get();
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

  Names unaligned;   // the variables that were passed over for their first dimension
  Names unreadable;  // a note for each that was for its type

 private:
  struct Variable {
    std::string name;
    std::unique_ptr<Array> array;
    std::int64_t first_column = 0;
  };

  void add(const std::string& name, std::unique_ptr<Array> array) {
    const std::int64_t first = heading_.columns;
    for (std::int64_t i = 0; i < array->width(); ++i) {
      heading_.add(as_word(array->width() == 1 ? name : fmt::format("{}[{}]", name, i)),
                   array->declared());
      variable_of_.push_back(variables_.size());
    }
    variables_.push_back({name, std::move(array), first});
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
};

bool names_columns(const Source& source) {
  return !source.label_columns.empty() || !source.feature_columns.empty() ||
         !source.ignored_columns.empty() || !source.weight_column.empty() ||
         !source.categorical_columns.empty() || !source.included_columns.empty();
}

bool has_named_layout(const Request& request) {
  return request.schema != nullptr && !request.schema->layout.names.empty();
}

bool serves_as_table(const Archive& archive, const Request& request) {
  const Names& present = archive.names;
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
  if (samples.empty()) return archive.is_netcdf || !usual_arrays(present).labels.empty();
  // In NetCDF, a vector called x is more likely a coordinate than all the features.
  return request.rules().heeds_attributes() && archive.is_netcdf && present.size() > 1 &&
         archive.open(samples, {})->shape().size() == 1;
}

}  // namespace

bool holds_variables(const comm::Communicator& comm, const Files& files, const Request& request) {
  if (!is_archive(files.format)) return false;
  bool table = false;
  comm.agree(
      [&] { table = serves_as_table(*open_archive(files.format, files.parts[0].path), request); });
  return everywhere(comm, table);
}

RawShard read_variables(const comm::Communicator& comm, const Files& files,
                        const Request& request) {
  const std::string& path = files.parts[0].path;
  Choice choice;
  bool is_image = false;
  std::vector<Shape> derivative_shapes;
  comm.agree([&] {
    const std::unique_ptr<Archive> archive = open_archive(files.format, path);
    require_variables(path, archive->names, request.source.kept_columns,
                      request.source.kept_option);
    choice = has_named_layout(request) ? choose_for_model(path, *archive, request)
                                       : choose_by_options(path, *archive, request);
    choice.style.dates = true;
    const VariableFile file(path, *archive, choice);
    std::erase_if(choice.source.ignored_columns, [&](const std::string& name) {
      return lists(archive->names, name) && file.find(name) == nullptr;
    });
    is_image = choice.features.size() == 1 && file.find(choice.features[0])->holds_images();
    for (const std::string& name : request.source.derivative_columns) {
      if (const Array* array = file.find(name)) derivative_shapes.push_back(array->sample_shape());
    }
    for (const std::string& note : file.unreadable) request.notify(note);
    if (file.unaligned.empty()) return;
    request.notify(fmt::format("{}: left out {}, whose first dimension is not the label's", path,
                               shown_list(file.unaligned)));
  });
  RawShard raw = read_column_files(
      comm, files, {choice.source, request.schema, request.labels, request.notify},
      [&](const std::string& part) {
        return std::make_unique<VariableFile>(part, *open_archive(files.format, part), choice);
      });
  raw.labels.one_array = request.schema != nullptr || choice.source.label_columns.size() == 1;
  raw.derivative_shapes = derivative_shapes;
  raw.known.is_image = is_image;
  raw.known.samples_last = choice.style.samples_last;
  raw.known.reinterpreted = true;
  return raw;
}

}  // namespace bcdnet::data
