#include "data/encoding/sparse.hpp"

#include <algorithm>
#include <cmath>

#include "data/cells/strings.hpp"
#include "data/encoding/census.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

/// Up to so many inputs cost no more than a hidden layer does, and keep their exact metric.
constexpr std::int64_t kMostDenseInputs = 256;

bool is_mostly_zeros(const comm::Communicator& comm, const SparseRows& rows, std::int64_t width) {
  constexpr std::int64_t kCellsPerEntry = 8;
  const std::int64_t zeros = std::ranges::count(rows.values, 0.0);
  const std::int64_t entries = comm.allreduce(std::ssize(rows.inputs) - zeros);
  return kCellsPerEntry * entries <= comm.allreduce(rows.rows()) * width;
}

void write_out_zeros(const SparseRows& rows, const std::string& name, Cells& features) {
  if (features.width > kMaxWidth) {
    refuse(name, "this job needs its {} features written out, and the limit for that is {}",
           features.width, kMaxWidth);
  }
  features.values.widen_for(rows.values);
  const std::int64_t count = rows.rows() * features.width;
  require_memory(static_cast<double>(count * features.values.element_bytes()), name);
  features.values.expect(count);
  std::vector<double> line;
  for (std::int64_t row = 0; row < rows.rows(); ++row) {
    line.assign(features.width, 0);
    rows.for_each(row, [&](std::int64_t feature, double value) {
      if (feature < features.width) line[feature] = value;
    });
    features.values.append(line);
  }
}

SparseRows sorted_non_zeros(const SparseRows& rows, std::int64_t width, const std::string& name) {
  require_memory(12.0 * static_cast<double>(rows.inputs.size()), name);
  SparseRows kept;
  kept.inputs.reserve(rows.inputs.size());
  kept.values.reserve(rows.inputs.size());
  std::vector<std::pair<std::int64_t, double>> line;
  for (std::int64_t row = 0; row < rows.rows(); ++row) {
    line.clear();
    rows.for_each(row, [&](std::int64_t feature, double value) {
      if (feature < width && value != 0 && !std::isnan(value)) line.emplace_back(feature, value);
    });
    std::ranges::sort(line);
    for (const auto& [feature, value] : line) kept.add(feature, value);
    kept.end_row();
  }
  return kept;
}

/// The features that some row has, if leaving out the others is worth inputs that no longer match
/// the columns. Otherwise none.
std::vector<std::int64_t> occupied_features(const comm::Communicator& comm, const Cells& features) {
  constexpr std::int64_t kFewestEmpty = 10'000;  // their weights take about 100 MB in training
  if (!features.sparse || features.width < kFewestEmpty) return {};
  std::vector<std::int64_t> met(features.width);
  for (const std::int32_t feature : features.sparse->inputs) met[feature] = 1;
  comm.allreduce(std::span(met), comm::Reduction::max);
  std::vector<std::int64_t> occupied;
  for (std::int64_t feature = 0; feature < features.width; ++feature) {
    if (met[feature] != 0) occupied.push_back(feature);
  }
  const std::int64_t empty = features.width - std::ssize(occupied);
  if (empty < std::max(kFewestEmpty, std::ssize(occupied))) return {};
  return occupied;
}

}  // namespace

void take_sparse_rows(const comm::Communicator& comm, const SparseRows& rows,
                      const std::string& name, const Request& request, Cells& features) {
  features.rows = rows.rows();
  const bool stays_sparse = request.schema != nullptr
                                ? request.schema->has_sparse_rows()
                                : request.allows_sparse() && features.width > kMostDenseInputs &&
                                      is_mostly_zeros(comm, rows, features.width);
  if (!stays_sparse) return comm.agree([&] { write_out_zeros(rows, name, features); });
  comm.agree([&] { features.sparse = sorted_non_zeros(rows, features.width, name); });
  const auto missing = comm.allreduce<std::int64_t>(
      std::ranges::count_if(rows.values, [](double value) { return std::isnan(value); }));
  if (missing > 0)
    request.notify(Note::of_change(
        fmt::format("{}: {} taken for 0", name, counted(missing, "missing value"))));
}

void leave_out_empty_features(const comm::Communicator& comm, RawShard& raw,
                              const Request& request) {
  Cells& features = raw.features;
  const bool trains = request.schema == nullptr;
  if (trains && request.rules().drops_empty_features())
    raw.known.occupied = occupied_features(comm, features);
  const std::vector<std::int64_t>& occupied = (trains ? raw.known : *request.schema).occupied;
  if (occupied.empty()) return;
  if (trains) {
    raw.known.row_width = features.width;
    request.notify(fmt::format("{}: {} of the {} features are 0 in every row, and get no input",
                               raw.name, features.width - std::ssize(occupied), features.width));
  }
  comm.agree([&] {
    std::vector<bool> kept(features.width);
    for (const std::int64_t feature : occupied) kept[feature] = true;
    features.keep_columns(kept);
  });
  raw.survey = survey_columns(comm, features);
}

SparseRows non_zeros_of(const Cells& features) {
  SparseRows rows;
  for (std::int64_t row = 0; row < features.rows; ++row) {
    for (std::int64_t feature = 0; feature < features.width; ++feature) {
      const double value = features.number(row, feature);
      if (value != 0 && !std::isnan(value)) rows.add(feature, value);
    }
    rows.end_row();
  }
  return rows;
}

std::vector<InputRun> indexed_columns(const Schema& schema) {
  std::vector<InputRun> runs = schema.text_inputs();
  std::ranges::stable_sort(runs, {}, &InputRun::size);
  auto first_indexed = runs.begin();
  for (std::int64_t dense = 0; first_indexed != runs.end(); ++first_indexed) {
    dense += first_indexed->size();
    if (dense > kMostDenseInputs) break;
  }
  runs.erase(runs.begin(), first_indexed);
  std::ranges::sort(runs, {}, &InputRun::first);
  return runs;
}

}  // namespace bcdnet::data
