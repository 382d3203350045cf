#include "report/trust.hpp"

#include <algorithm>
#include <cmath>

#include "comm/deliver.hpp"
#include "model/inference/inference.hpp"
#include "report/outputs.hpp"
#include "report/sampled_rows.hpp"
#include "support/indices.hpp"

namespace bcdnet::report {
namespace {

Coverage test_coverage(const comm::Communicator& comm, const model::Model& model,
                       const data::Shard& test) {
  Coverage coverage{"test", {}, {}};
  std::ranges::copy_if(model::kCheckedLevels, std::back_inserter(coverage.levels),
                       [&](double level) { return model.calibration.has(level); });
  const std::size_t outputs = test.schema.outputs();
  std::vector<Index> rows = sampled_rows(comm, test, 5000);
  std::erase_if(rows,
                [&](Index row) { return model::lacking_logarithm(model, test, row).has_value(); });
  std::vector<double> sums(coverage.levels.size() + 1);  // the last is of all values
  comm.agree([&] {
    const auto [means, deviations] = model::blend_rows(model, test, rows);
    std::vector<double> x(test.schema.width), lower(outputs), upper(outputs), middle(outputs);
    model::RowDecoder decoder(model.transforms, test);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      model::read_as_seen(model, test, rows[i], x);
      const double* y = &test.targets[rows[i] * outputs];
      for (std::size_t l = 0; l < coverage.levels.size(); ++l) {
        model.calibration.bounds(coverage.levels[l], x,
                                 std::span(means).subspan(i * outputs, outputs),
                                 &deviations[i * outputs], lower.data(), upper.data());
        std::copy_n(&means[i * outputs], outputs, middle.begin());
        decoder.decode(rows[i], {.y = middle.data(), .lower = lower.data(), .upper = upper.data()});
        for (std::size_t k = 0; k < outputs; ++k)
          sums[l] += lower[k] <= y[k] && y[k] <= upper[k] ? test.weight(rows[i]) : 0;
      }
      for (std::size_t k = 0; k < outputs; ++k)
        sums.back() += std::isnan(y[k]) ? 0 : test.weight(rows[i]);
    }
  });
  comm.allreduce(std::span(sums));
  if (sums.back() == 0) return {};
  for (std::size_t l = 0; l < coverage.levels.size(); ++l)
    coverage.covered.push_back(sums[l] / sums.back());
  return coverage;
}

Coverage held_out_coverage(const model::Calibration& calibration) {
  const auto levels = std::span(model::kCheckedLevels).first(calibration.checked_coverage.size());
  return {"validation", {levels.begin(), levels.end()}, calibration.checked_coverage};
}

/// Predictions for some rows of one split, in the user's units.
struct Predicted {
  const data::Shard& shard;
  std::vector<Index> rows{};
  std::vector<double> outputs{};

  /// Collective. None if a target has no finite pair.
  std::vector<Fit> fits(const comm::Communicator& comm,
                        const std::vector<std::size_t>& targets) const {
    const std::size_t width = shard.schema.outputs();
    std::vector<Fit> all;
    for (const std::size_t k : targets) {
      Fit own{k, {}, {}};
      for (std::size_t i = 0; i < rows.size(); ++i) {
        if (!std::isfinite(outputs[i * width + k] + shard.targets[rows[i] * width + k])) continue;
        own.actual.push_back(shard.targets[rows[i] * width + k]);
        own.predicted.push_back(outputs[i * width + k]);
      }
      all.push_back({k, comm::concatenated<double>(comm, own.actual),
                     comm::concatenated<double>(comm, own.predicted)});
      if (all.back().actual.empty()) return {};
    }
    return all;
  }
};

constexpr Index kRowsDrawn = 1000;

Predicted predict_rows(const comm::Communicator& comm, const model::Model& model,
                       const data::Shard& shard, std::vector<Index> rows) {
  Predicted predicted{shard, std::move(rows)};
  std::erase_if(predicted.rows,
                [&](Index row) { return model::lacking_logarithm(model, shard, row).has_value(); });
  comm.agree([&] {
    predicted.outputs =
        model::RowDecoder(model.transforms, shard)
            .decoded(predicted.rows, model::blend_rows(model, shard, predicted.rows).means);
  });
  return predicted;
}

Predicted predict_held_out(const comm::Communicator& comm, const solver::Result& run,
                           const data::Shard& shard) {
  const std::size_t width = shard.schema.outputs();
  const std::vector<Index>& held = run.held_out ? run.held_out->rows : run.validation_rows;
  Predicted predicted{shard};
  for (const std::size_t place :
       solver::sample_places(comm, shard, held, affordable_rows(shard, kRowsDrawn))) {
    predicted.rows.push_back(held[place]);
    if (run.held_out)
      std::copy_n(&run.held_out->outputs[place * width], width,
                  std::back_inserter(predicted.outputs));
  }
  return run.held_out ? predicted : predict_rows(comm, run.model, shard, predicted.rows);
}

}  // namespace

Trust assess_trust(const comm::Communicator& comm, const solver::Result& run,
                   const data::Shard& train, const data::Shard* test,
                   const model::Evaluation& fairest) {
  constexpr std::size_t kMostTargets = 4;
  const model::Model& model = run.model;
  Trust trust;
  if (run.summary.stop_reason == StopReason::interrupted) return trust;  // there may be no time
  if (model.calibration.samples > 0)
    trust.coverage =
        test != nullptr ? test_coverage(comm, model, *test) : held_out_coverage(model.calibration);
  trust.importance = importance_of(comm, model, train);
  if (train.schema.task != Task::regression) return trust;
  const std::vector<std::size_t> worst = worst_targets(fairest, kMostTargets);
  if (test == nullptr) {
    std::vector<std::size_t> first =
        indices_below<std::size_t>(std::min(train.schema.targets.size(), kMostTargets));
    const Predicted held_out = predict_held_out(comm, run, train);
    trust.held_out = held_out.fits(comm, first);
    trust.worst = held_out.fits(comm, worst);
  }
  if (!trust.worst.empty()) return trust;
  const data::Shard& drawn = test != nullptr ? *test : train;
  trust.worst =
      predict_rows(comm, model, drawn, sampled_rows(comm, drawn, kRowsDrawn)).fits(comm, worst);
  return trust;
}

}  // namespace bcdnet::report
