#include "report/assessment.hpp"

#include <algorithm>
#include <span>

#include "model/inference.hpp"

namespace bcdnet::report {
namespace {

constexpr std::int64_t kMostConfusionClasses = 200;
constexpr std::int64_t kMostFitSamples = 1000;
constexpr std::int64_t kMostFitTargets = 4;

/// Scores the model, calling visit(row, outputs) for each row of the shard.
template <class Visit>
Score score_rows(const comm::Communicator& comm, const model::Model& model,
                 const data::Shard& shard, Visit visit) {
  const std::int64_t width = model.schema.outputs();
  return model::score(comm, model, shard, [&](std::int64_t first, std::span<const double> outputs) {
    for (std::int64_t i = 0; i < std::ssize(outputs) / width; ++i) {
      visit(first + i, outputs.subspan(i * width, width));
    }
  });
}

Assessment assess_classes(const comm::Communicator& comm, const model::Model& model,
                          const data::Shard& shard) {
  const std::int64_t classes = model.schema.outputs();
  Assessment result;
  if (classes <= kMostConfusionClasses) result.confusion.resize(classes * classes);
  result.score = score_rows(comm, model, shard, [&](std::int64_t row, auto outputs) {
    if (result.confusion.empty()) return;
    const auto predicted = std::max_element(outputs.begin(), outputs.end()) - outputs.begin();
    result.confusion.at(shard.classes[row] * classes + predicted) += 1;
  });
  comm.allreduce(std::span(result.confusion));
  return result;
}

Assessment assess_targets(const comm::Communicator& comm, const model::Model& model,
                          const data::Shard& shard) {
  const std::int64_t targets = model.schema.outputs();
  const std::int64_t stride = (shard.total_rows - 1) / kMostFitSamples + 1;
  const std::vector<double> zeros((shard.total_rows + stride - 1) / stride);
  Assessment result;
  result.fits.assign(std::min(targets, kMostFitTargets), {zeros, zeros});
  result.score = score_rows(comm, model, shard, [&](std::int64_t row, auto outputs) {
    const std::int64_t position = shard.first_row + row;
    if (position % stride != 0) return;
    for (std::int64_t target = 0; target < std::ssize(result.fits); ++target) {
      result.fits[target].actual[position / stride] = shard.targets[row * targets + target];
      result.fits[target].predicted[position / stride] = outputs[target];
    }
  });
  for (Fit& fit : result.fits) {
    comm.allreduce(std::span(fit.actual));
    comm.allreduce(std::span(fit.predicted));
  }
  return result;
}

}  // namespace

Assessment assess(const comm::Communicator& comm, const model::Model& model,
                  const data::Shard& shard) {
  auto result = model.schema.task == Task::classification ? assess_classes(comm, model, shard)
                                                          : assess_targets(comm, model, shard);
  result.samples = shard.total_rows;
  return result;
}

}  // namespace bcdnet::report
