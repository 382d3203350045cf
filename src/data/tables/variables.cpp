// The variables of an HDF5, NetCDF, MATLAB or NPZ file as columns: one for each of a sample's
// cells.
#include <algorithm>
#include <cmath>
#include <deque>

#include "data/cells/numbers.hpp"
#include "data/encoding/census.hpp"
#include "data/grids/pairs.hpp"
#include "data/grids/units.hpp"
#include "data/refuse.hpp"
#include "data/tables/column_file.hpp"
#include "data/tables/formats.hpp"
#include "data/tables/variable_choice.hpp"

namespace bcdnet::data {
namespace {

/// What all the parts that one rank reads have in common.
struct VariableReading {
  VariableChoice choice;
  Heading heading;
  std::string first_part;
  std::string first_labels;
  std::vector<std::pair<std::size_t, std::int64_t>> cell_of;  // by column: the field, and its cell
  std::vector<Block> blocks;                                  // by field; their memory is reused
  std::string note;                                           // the first
  /// Of fields that have none in the first part: their units, and where those were first met.
  std::map<std::size_t, std::pair<std::string, std::string>> later_units;

  void check_later_units(std::size_t field, const std::string& units, const std::string& path) {
    const auto& [known, where] = later_units.try_emplace(field, units, path).first->second;
    if (factor_between(units, known) == 1) return;
    refuse(array_title(path, choice.stored[field]), "it is in {}, but in {} it is in {}",
           shown(units), where, shown(known));
  }
};

class VariableFile : public ColumnFile {
 public:
  VariableFile(const Files& files, const Part& part, const Request& request,
               VariableReading& reading)
      : reading_(reading), choice_(reading.choice), archives_(files, part, request) {
    archives_.sample_as(choice_);
    for (std::size_t i = 0; i < choice_.stored.size(); ++i) {
      const std::string& name = choice_.stored[i];
      const SampledArchive& file = archives_.holding(choice_.grid.fields[i]);
      if (name.empty()) continue;
      if (!file.archive().has(name)) {
        refuse(file.path(), "it lacks the variable {}, which {} has; it holds {}", shown(name),
               &file == &archives_.data ? files.parts[0].path : files.parts[0].labels_path,
               shown_list(file.archive().names));
      }
      const bool is_better = anchor_.empty() || (name == choice_.along && &file == &archives_.data);
      if (is_better && !file.is_repeated(name)) {
        anchor_ = name;
        anchor_file_ = &file;
      }
    }
    if (anchor_file_ == nullptr) return;
    dimensions_ = anchor_file_->sample_dimensions(anchor_);
    rows_ = anchor_file_->open(anchor_)->rows();
  }

  const Heading& heading() const override { return reading_.heading; }
  std::int64_t rows() const override { return rows_; }
  std::optional<std::vector<Dimension>> sample_dimensions() const override {
    if (archives_.data.archive().dimensions.empty() && !choice_.grid.sampling.by_points)
      return std::nullopt;
    return dimensions_;
  }

  void read(comm::Range range, const std::vector<Wanted>& wanted, const Sink& sink) override {
    open_arrays();
    Shape extents;
    for (const Dimension& dimension : dimensions_) extents.push_back(dimension.size);
    if (extents.empty()) extents = {rows_};
    const std::int64_t batch = batch_rows();
    std::vector<Strand> strands;
    for (std::int64_t first = range.begin; first < range.end;) {
      const std::int64_t most = std::min((first / batch + 1) * batch, range.end) - first;
      const comm::Range some{first, first + Box(extents, first, most).points};
      std::vector<bool> is_read(arrays_.size());
      std::deque<Block> spelled;
      strands.clear();
      for (const auto& [column, as_text] : wanted) {
        const auto [field, cell] = reading_.cell_of[column];
        Block& block = reading_.blocks[field];
        if (!is_read[field]) read_field(field, some, block);
        is_read[field] = true;
        strands.push_back({&block, block.cell_offsets[cell]});
        if (as_text && block.texts.empty())
          strands.back() = {&spelled.emplace_back(spell(strands.back(), field, some)), 0};
      }
      sink(some.size(), strands);
      first = some.end;
    }
  }

  std::uint32_t checksum_share() const override {
    std::uint32_t share = 0;
    for (std::size_t i = 0; i < arrays_.size(); ++i) {
      // A repeated scalar is read again and again, and its shares would cancel by chance.
      if (arrays_[i] && !is_repeated_[i]) share ^= arrays_[i]->checksum_share();
    }
    return share;
  }

  /// Refuses what does not fit the first part, or the model.
  void open_arrays() {
    if (archives_.labels) check_pair();
    for (std::size_t i = 0; i < choice_.stored.size(); ++i) {
      const std::string& name = choice_.stored[i];
      const Field& field = choice_.grid.fields[i];
      SampledArchive& file = archives_.holding(field);
      arrays_.emplace_back();
      is_repeated_.push_back(!name.empty() && file.is_repeated(name));
      if (name.empty()) continue;
      const std::string first = i < choice_.fields_of_model ? ""
                                : field.is_paired           ? reading_.first_labels
                                                            : reading_.first_part;
      arrays_[i] = file.open_like(name, field, {first, choice_.loose});
      if (!is_repeated_[i] && arrays_[i]->rows() != rows_) {
        refuse(arrays_[i]->name(), "it has {}, but {} has {}",
               counted(arrays_[i]->rows(), "sample"),
               &file == anchor_file_ ? shown(anchor_) : array_title(anchor_file_->path(), anchor_),
               rows_);
      }
      if (units_in(field.attributes).empty() && choice_.style.rules.heeds_grids()) {
        const std::string units = units_in(file.attributes_of(name));
        if (!units.empty()) reading_.check_later_units(i, units, file.path());
      }
      if (reading_.note.empty() && !file.notes().empty()) reading_.note = file.notes().front();
    }
    refuse_further_variables();
  }

 private:
  void check_pair() const {
    const SampledArchive& data = archives_.data;
    const SampledArchive& labels = *archives_.labels;
    const auto points = [](const SampledArchive& file) {
      return joined(file.sample_dimensions(""), ", ", [](const Dimension& one) {
        return fmt::format("{} ({})", printable(one.name), one.size);
      });
    };
    const auto sizes = [](const SampledArchive& file) {
      Shape all;
      for (const Dimension& one : file.sample_dimensions("")) all.push_back(one.size);
      return all;
    };
    if (sizes(data) != sizes(labels)) {
      refuse(labels.path(), "it does not match {}: its samples lie along {}, and those along {}",
             data.path(), points(labels), points(data));
    }
    check_marks(data, labels, choice_.marks);
  }

  void refuse_further_variables() const {
    const SampledArchive& data = archives_.data;
    if (!choice_.seen) return;
    for (const std::string& name : data.archive().names_under(choice_.style.rules)) {
      if (std::ranges::count(*choice_.seen, name) + std::ranges::count(choice_.loose, name) > 0)
        continue;
      try {
        if (!fits_as_feature(data, name, archives_.labels ? "" : choice_.along)) continue;
      } catch (const InputError&) {
        continue;  // the first part would have left it out too
      }
      refuse(data.path(),
             "its columns are not those of {}, which lacks {}; --ignore {} leaves it out",
             reading_.first_part, shown(name), as_argument({name}));
    }
  }

  /// Few enough to stay in the cache, unless the files are stored in larger pieces.
  std::int64_t batch_rows() const {
    constexpr std::int64_t kCachedValues = 1 << 17;
    constexpr std::int64_t kMostValues = 1 << 25;
    std::int64_t unit = 1;
    for (const auto& array : arrays_) unit = std::max(unit, array ? array->best_rows() : 1);
    const std::int64_t width = reading_.heading.columns;
    return std::min(unit * std::max<std::int64_t>(kCachedValues / width / unit, 1),
                    kMostValues / width + 1);
  }

  void read_field(std::size_t field, comm::Range range, Block& block) {
    if (!is_repeated_[field]) return arrays_[field]->read_block(range, block);
    arrays_[field]->read_block({0, 1}, block);
    block.row_step = 0;
  }

  Block spell(const Strand& strand, std::size_t field, comm::Range range) const {
    Block block;
    for (std::int64_t row = 0; row < range.size(); ++row) {
      const double number = strand.block->number(strand.block->offset_of(row) + strand.offset);
      if (std::abs(number) >= 0x1p53 && std::abs(number) <= 0x1p64) {
        refuse(fmt::format("{}, sample {}", arrays_[field]->name(), range.begin + row + 1),
               "--keep cannot copy a number so long exactly");
      }
      block.texts.push_back(std::isnan(number) ? "" : spelling(number));
    }
    return block;
  }

  VariableReading& reading_;
  const VariableChoice& choice_;
  PartArchives archives_;
  std::string anchor_;  // a variable that has a value for each row
  const SampledArchive* anchor_file_ = nullptr;
  std::vector<Dimension> dimensions_;
  std::int64_t rows_ = 1;
  std::vector<std::unique_ptr<Array>> arrays_;  // by field; null if it is not read
  std::vector<bool> is_repeated_;
};

/// Collective. Each rank has chosen from its own variables, and now aligns them with the root's.
void adopt_roots_grid(const comm::Communicator& comm, VariableReading& reading) {
  std::string text = to_json(reading.choice.grid);
  comm.broadcast(text);
  comm.broadcast(reading.first_part);
  comm.broadcast(reading.first_labels);
  comm.agree([&] {
    Grid roots = grid_from_json(text);
    if (!std::ranges::equal(roots.fields, reading.choice.grid.fields, {}, &Field::name,
                            &Field::name))
      refuse(reading.first_part, "rank {} has other variables along the samples", comm.rank());
    reading.choice.grid = std::move(roots);
  });
}

/// Collective.
void agree_on_later_units(const comm::Communicator& comm, VariableReading& reading) {
  if (everywhere(comm, reading.later_units.empty())) return;
  for (std::size_t field = 0; field < reading.choice.stored.size(); ++field) {
    const auto own = reading.later_units[field];
    reading.later_units[field] = {first_text(comm, own.first), first_text(comm, own.second)};
    comm.agree([&] { reading.check_later_units(field, own.first, own.second); });
    if (const std::string& units = reading.later_units[field].first; !units.empty())
      reading.choice.grid.fields[field].attributes["units"] = units;
  }
}

void list_cells(VariableReading& reading) {
  const std::vector<Field>& fields = reading.choice.grid.fields;
  reading.heading = reading.choice.heading();
  reading.blocks.resize(fields.size());
  for (std::size_t field = 0; field < fields.size(); ++field) {
    for (std::int64_t cell = 0, width = fields[field].width(); cell < width; ++cell)
      reading.cell_of.emplace_back(field, cell);
  }
}

std::vector<Shape> shapes_of_derivatives(const VariableChoice& choice) {
  std::vector<Shape> shapes;
  for (const std::string& name : choice.source.derivative_columns) {
    const auto field = std::ranges::find(choice.grid.fields, name, &Field::name);
    if (field == choice.grid.fields.end()) continue;
    shapes.emplace_back();
    for (const Axis& axis : field->axes) shapes.back().push_back(axis.size);
  }
  return shapes;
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
  VariableReading reading;
  const VariableChoice& choice = reading.choice;
  reading.first_part = files.parts[0].path;
  reading.first_labels = files.parts[0].labels_path;
  comm.agree([&] {
    PartArchives first(files, files.parts[0], request);
    reading.choice = choose_variables(first, request);
  });
  const bool in_memory = request.source.table != nullptr;
  if (in_memory && comm.size() > 1) adopt_roots_grid(comm, reading);
  const auto open = [&](const Part& part) {
    return std::make_unique<VariableFile>(files, part, request, reading);
  };
  comm.agree([&] {
    list_cells(reading);
    open(files.parts[0])->open_arrays();
  });

  RawShard raw;
  const Request chosen{choice.source, request.schema, request.labels, request.notify};
  if (in_memory) {
    comm.agree([&] { raw = read_column_files(comm::Communicator::self(), files, chosen, open); });
  } else {
    raw = read_column_files(comm, files, chosen, open);
  }
  agree_on_later_units(comm, reading);
  if (const std::string note = first_text(comm, reading.note); !note.empty()) request.notify(note);

  Origins& origins = raw.features.origins;
  if (choice.grid.sampling.by_points &&
      everywhere(comm, origins.grids.size() == origins.parts.size()))
    origins.unit.clear();
  raw.share_origins();
  if (!reading.first_labels.empty()) {
    std::map<std::string_view, std::string_view> labels_paths;
    for (const Part& part : files.parts) labels_paths[part.path] = part.labels_path;
    for (std::string& path : raw.labels.origins.parts) path = labels_paths.at(path);
  }
  raw.labels.one_array = request.schema != nullptr || choice.source.label_columns.size() == 1;
  raw.derivative_shapes = shapes_of_derivatives(choice);
  raw.dimensions = choice.dimensions;
  if (request.rules().heeds_grids()) raw.known.grid = choice.grid;
  raw.known.is_image = choice.is_image;
  raw.known.samples_last = choice.style.samples_last;
  raw.known.reinterpreted = true;
  return raw;
}

std::vector<Dimension> sample_dimensions_of(const Table& table, const Schema& schema) {
  Source source;
  source.table = &table;
  const Notify silent = [](const std::string& /*note*/) {};
  const Request request{source, &schema, LabelUse::unused, silent};
  const Files files = locate(comm::Communicator::self(), source, silent).train;
  VariableReading reading;
  PartArchives first(files, files.parts[0], request);
  reading.choice = choose_variables(first, request);
  return VariableFile(files, files.parts[0], request, reading)
      .sample_dimensions()
      .value_or(std::vector<Dimension>());
}

}  // namespace bcdnet::data
