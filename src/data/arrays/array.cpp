#include "data/arrays/array.hpp"

#include <algorithm>
#include <numeric>

#include "data/arrays/archive.hpp"
#include "data/cells/strings.hpp"
#include "data/encoding/census.hpp"
#include "data/files/pieces.hpp"
#include "data/files/progress.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

std::unique_ptr<Array> open_labels_file(const std::string& path) {
  std::unique_ptr<Input> input = open_input(path);
  const std::string start = input->read_text(0, 8);
  if (starts_as_npy(start)) return open_npy(std::move(input));
  if (!starts_as_idx(start)) refuse(path, "a labels file must be NPY or IDX, and this is neither");
  return open_idx(std::move(input));
}

Samples open_part(const Files& files, const Part& part, const Request& request,
                  const Grid* first = nullptr) {
  const LabelUse use = request.labels;
  Samples samples;
  if (files.format == Format::cifar) {
    samples = open_cifar(part.path);
  } else if (files.format == Format::idx) {
    samples.features = open_idx(open_input(part.path));
  } else if (files.format == Format::npy) {
    samples.features = open_npy(open_input(part.path));
  } else {
    samples = open_archived(files, part.path, request, first);
  }
  if (use == LabelUse::unused) {
    samples.labels.reset();
    return samples;
  }

  if (!part.labels_path.empty()) samples.labels = open_labels_file(part.labels_path);
  if (!samples.labels && use == LabelUse::required) {
    refuse(part.path, "no file beside it is named as its labels; pass --labels FILE");
  }
  if (samples.labels && samples.labels->rows() != samples.features->rows()) {
    refuse(samples.labels->name(), "it has {}, but {} has {}",
           counted(samples.labels->rows(), "label"), samples.features->name(),
           counted(samples.features->rows(), "sample"));
  }
  return samples;
}

std::vector<Shape> shapes_of_derivatives(const Samples& samples) {
  std::vector<Shape> shapes;
  shapes.reserve(samples.derivatives.size());
  for (const auto& array : samples.derivatives) shapes.push_back(array->sample_shape());
  return shapes;
}

std::int64_t label_width(const Samples& samples) {
  return samples.labels ? samples.labels->width() : 0;
}

/// The rows of each part. Each rank opens some of them.
std::vector<std::int64_t> count_rows(const comm::Communicator& comm, const Files& files,
                                     const Request& request, const Samples& first) {
  std::vector<std::int64_t> rows(files.parts.size());
  if (comm.is_root()) rows[0] = first.features->rows();
  comm.agree([&] {
    const comm::Range own = comm::even_share(std::ssize(rows), comm.rank(), comm.size());
    LoadProgress progress(request.source, request.notify, "measuring", own.size());
    for (std::int64_t i = own.begin; i < own.end; ++i, progress.advance(1)) {
      if (i == 0) continue;
      const Samples part = open_part(files, files.parts[i], request, &first.grid);
      if (part.features->sample_shape() != first.features->sample_shape() ||
          label_width(part) != label_width(first)) {
        refuse(part.features->name(), "its samples or labels differ in shape from those of {}",
               first.features->name());
      }
      if (shapes_of_derivatives(part) != shapes_of_derivatives(first)) {
        refuse(files.parts[i].path, "its derivatives differ in shape from those of {}",
               files.parts[0].path);
      }
      rows[i] = part.features->rows();
    }
  });
  comm.allreduce(std::span(rows));
  return rows;
}

/// Returns the piece's share of the checksum.
std::uint32_t read_piece(Array& array, comm::Range range, Cells& cells) {
  cells.origins.add(cells.rows, std::ssize(cells.origins.parts), range.begin + 1);
  cells.origins.parts.push_back(array.name());
  array.read(range, cells);
  return array.checksum_share();
}

/// Puts the arrays side by side. Returns their share of the checksum.
std::uint32_t read_derivatives(const Samples& samples, comm::Range range, Cells& cells) {
  std::uint32_t share = 0;
  std::vector<Cells> pieces;
  for (const auto& array : samples.derivatives) {
    Cells& piece = pieces.emplace_back();
    piece.width = array->width();
    share ^= read_piece(*array, range, piece);
    if (!piece.words.empty()) refuse(array->name(), "derivatives must be numbers");
  }
  std::vector<double> line;
  for (std::int64_t row = 0; row < range.size() && !pieces.empty(); ++row) {
    line.clear();
    for (const Cells& piece : pieces) {
      for (std::int64_t i = 0; i < piece.width; ++i) line.push_back(piece.number(row, i));
    }
    cells.append_row(line);
  }
  return share;
}

void prepare_cells(Cells& cells, std::int64_t rows, std::int64_t width, const std::string& name) {
  require_memory(static_cast<double>(rows) * static_cast<double>(width), name);
  cells.width = width;
  cells.values.expect(rows * width);
  cells.origins.unit = "sample";
}

}  // namespace

Array::Array(std::string name, Shape shape) : name_(std::move(name)), shape_(std::move(shape)) {
  if (shape_.empty()) refuse(name_, "it is a single value, not an array of samples");
  for (const std::int64_t extent : sample_shape()) {
    if (extent <= 0) refuse(name_, "its samples are empty");
    if (extent > kMaxWidth / width_) {
      refuse(name_, "a sample has more than the limit of {} values", kMaxWidth);
    }
    width_ *= extent;
  }
  if (rows() < 0 || rows() > kMaxDecompressedBytes / width_) {
    refuse(name_, "its header announces more than the limit of {} values", kMaxDecompressedBytes);
  }
}

bool Array::holds_images() const {
  return std::count_if(shape_.begin() + 1, shape_.end(), [](auto n) { return n > 1; }) > 1;
}

void Array::read_block(comm::Range range, Block& block) {
  Cells cells;
  cells.width = width_;
  cells.verbatim = true;
  cells.origins = {{name_}, "sample", {{0, 0, range.begin + 1}}};
  read(range, cells);
  block.texts.clear();
  for (std::int64_t i = 0; i < range.size() * width_ && !cells.words.empty(); ++i)
    block.texts.push_back(cells.text(i / width_, i % width_));
  block.numbers = std::move(cells.values.stored());
  block.row_step = width_;
  block.cell_offsets.resize(width_);
  std::iota(block.cell_offsets.begin(), block.cell_offsets.end(), 0);
}

void verify_checksums(const comm::Communicator& comm, const Files& files,
                      const std::vector<std::uint32_t>& shares) {
  if (comm.allreduce<std::int64_t>(std::ranges::any_of(shares, std::identity()) ? 1 : 0) == 0)
    return;
  constexpr std::size_t kBits = 32;
  std::vector<std::int64_t> ones(shares.size() * kBits);  // an exclusive or is the parity of a sum
  for (std::size_t i = 0; i < ones.size(); ++i) ones[i] = (shares[i / kBits] >> (i % kBits)) & 1U;
  comm.allreduce(std::span(ones));
  for (std::size_t i = 0; i < ones.size(); ++i) {
    if (ones[i] % 2 != 0) refuse(files.parts[i / kBits].path, "the archive is damaged: CRC error");
  }
}

RawShard read_arrays(const comm::Communicator& comm, const Files& files, const Request& request) {
  Samples samples;
  comm.agree([&] { samples = open_part(files, files.parts.front(), request); });
  const std::vector<Piece> pieces = own_pieces(comm, count_rows(comm, files, request, samples));

  RawShard raw;
  raw.known.is_image = samples.features->holds_images();
  raw.known.samples_last = samples.samples_last;
  raw.known.grid = samples.grid;
  raw.dimensions = samples.description;
  std::string note = samples.notes.empty() ? "" : samples.notes[0];
  raw.known.reinterpreted =
      samples.features->is_decoded() || (samples.labels && samples.labels->is_decoded());
  raw.derivative_shapes = shapes_of_derivatives(samples);
  for (const auto& array : samples.derivatives) raw.derivatives.width += array->width();
  request.prepare(raw);
  for (std::int64_t i = 0; i < samples.features->width(); ++i)
    raw.features.declare(i, request.believed(samples.features->declared()));
  for (std::int64_t i = 0; i < label_width(samples); ++i)
    raw.labels.declare(i, request.believed(samples.labels->declared()));
  std::vector<std::uint32_t> checksums(files.parts.size());
  comm.agree([&] {
    prepare_cells(raw.features, total_size(pieces), samples.features->width(), files.name);
    prepare_cells(raw.labels, total_size(pieces), label_width(samples), files.name);
    LoadProgress progress(request.source, request.notify, "reading", total_size(pieces));
    for (const auto& [part, range] : pieces) {
      if (part > 0) samples = open_part(files, files.parts[part], request, &raw.known.grid);
      if (note.empty() && !samples.notes.empty()) note = samples.notes[0];
      raw.features.origins.paths.push_back(files.parts[part].path);
      if (files.format == Format::netcdf) raw.features.origins.grids.push_back(samples.dimensions);
      checksums[part] = read_piece(*samples.features, range, raw.features);
      if (samples.labels) checksums[part] ^= read_piece(*samples.labels, range, raw.labels);
      checksums[part] ^= read_derivatives(samples, range, raw.derivatives);
      progress.advance(range.size());
    }
  });
  note = first_text(comm, note);
  if (!note.empty()) request.notify(note);
  raw.derivatives.origins = raw.features.origins;
  raw.derivatives.origins.parts = raw.features.origins.paths;
  verify_checksums(comm, files, checksums);
  return raw;
}

}  // namespace bcdnet::data
