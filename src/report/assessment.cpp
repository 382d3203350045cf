#include "report/assessment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "data/cells/marked.hpp"
#include "data/cells/strings.hpp"
#include "model/inference/inference.hpp"
#include "model/scoring/derivative_error.hpp"
#include "model/scoring/target_columns.hpp"

namespace bcdnet::report {
namespace {

constexpr std::int64_t kMostConfusionClasses = 200;
constexpr std::int64_t kMostFitSamples = 1000;
constexpr std::int64_t kMostFitTargets = 4;

/// Collects the confusion matrix, or some targets beside their predictions.
class ErrorSurvey {
 public:
  ErrorSurvey(const data::Shard& shard, Assessment& result)
      : shard_(shard),
        result_(result),
        outputs_(shard.schema.outputs()),
        stride_((shard.total_rows - 1) / kMostFitSamples + 1) {
    if (shard.schema.task == Task::regression) {
      const std::vector<double> zeros((shard.total_rows + stride_ - 1) / stride_);
      result.fits.clear();  // of a test split in which no row could be scored
      while (std::ssize(result.fits) < std::min(outputs_, kMostFitTargets))
        result.fits.push_back({result.fits.size(), zeros, zeros});
      added_ = zeros;
    } else if (outputs_ <= kMostConfusionClasses) {
      result.confusion.resize(outputs_ * outputs_);
    }
  }

  void add(std::int64_t row, std::span<const double> outputs) {
    if (!result_.confusion.empty() && shard_.classes[row] != data::Shard::kUnseenClass) {
      const auto predicted = std::ranges::max_element(outputs) - outputs.begin();
      result_.confusion.at(shard_.classes[row] * outputs_ + predicted) += 1;
    }
    const std::int64_t position = shard_.first_row + row;
    if (position % stride_ != 0 || added_.empty()) return;
    added_[position / stride_] = 1;
    for (std::int64_t target = 0; target < std::ssize(result_.fits); ++target) {
      result_.fits[target].actual[position / stride_] = shard_.targets[row * outputs_ + target];
      result_.fits[target].predicted[position / stride_] = outputs[target];
    }
  }

  void finish(const comm::Communicator& comm) {
    comm.allreduce(std::span(result_.confusion));
    comm.allreduce(std::span(added_));
    for (Fit& fit : result_.fits) {
      comm.allreduce(std::span(fit.actual));
      comm.allreduce(std::span(fit.predicted));
      std::vector<bool> known;
      for (std::size_t i = 0; i < added_.size(); ++i)
        known.push_back(added_[i] != 0 && !std::isnan(fit.actual[i]));
      data::keep_marked(fit.actual, known);
      data::keep_marked(fit.predicted, known);
    }
  }

 private:
  const data::Shard& shard_;
  Assessment& result_;
  std::int64_t outputs_;
  std::int64_t stride_;
  std::vector<double> added_;  // 1 for each place in a fit that has its row
};

/// Local. Visits the rows whose outputs are finite, a few megabytes at a time.
void for_each_finite_row(const model::Model& model, const data::Shard& shard,
                         std::span<const Index> rows, const model::RowSink& visit) {
  constexpr Index kValuesAtOnce = 1 << 18;
  const Index width = shard.schema.outputs();
  const Index most = std::max<Index>(kValuesAtOnce / width, 64);
  model::RowDecoder decoder(model.transforms, shard);
  for (Index first = 0; first < std::ssize(rows); first += most) {
    const auto some = rows.subspan(first, std::min(most, std::ssize(rows) - first));
    std::vector<double> outputs = model::blend_rows(model, shard, some).means;
    for (Index i = 0; i < std::ssize(some); ++i) {
      const std::span<double> own = std::span(outputs).subspan(i * width, width);
      decoder.decode(some[i], {own.data()});
      if (std::ranges::all_of(own, [](double y) { return std::isfinite(y); })) visit(some[i], own);
    }
  }
}

/// Collective. The run is done, so a test row that the model cannot take only costs a warning.
void score_test(const comm::Communicator& comm, const model::Model& model, const data::Shard& test,
                Assessment& result) {
  ErrorSurvey errors(test, result);
  model::Evaluator tested(model, test);
  std::vector<Index> rows(test.rows), scored;
  std::string first_unscored;
  comm.agree([&] {
    model::require_targets_for(model.loss, test);
    std::iota(rows.begin(), rows.end(), 0);
    std::erase_if(
        rows, [&](Index row) { return model::lacking_logarithm(model, test, row).has_value(); });
    for_each_finite_row(model, test, rows, [&](Index row, std::span<const double> outputs) {
      scored.push_back(row);
      tested.add(row, outputs);
      errors.add(row, outputs);
    });
    Index row = 0;
    while (row < std::ssize(scored) && scored[row] == row) ++row;
    if (row == test.rows) return;
    first_unscored = model::lacking_logarithm(model, test, row)
                         .value_or(test.place_of(row) + " makes the outputs overflow");
  });
  errors.finish(comm);
  model::Evaluation evaluation = tested.finish(comm);
  evaluation.derivative_error = model::derivative_error(comm, model, test, scored);
  if (evaluation.samples > 0) result.test = evaluation;
  if (evaluation.samples == test.total_rows) return;
  std::vector<std::string> firsts = comm.all_gather(first_unscored);
  std::erase(firsts, "");
  result.unscored = fmt::format("warning: the test score leaves out {} of {}; {}",
                                test.total_rows - evaluation.samples,
                                data::counted(test.total_rows, "row"), firsts.front());
}

/// The start of --init-from may have left no row to hold out.
Assessment with_cross_validation(const solver::Result& run, const data::Shard& train) {
  Assessment result;
  if (run.cross_validation && run.cross_validation->samples > 0)
    result.validation = run.cross_validation;
  result.cross_validated = result.validation && !solver::has_fixed_validation(train);
  return result;
}

}  // namespace

Assessment assess_held_out(const comm::Communicator& comm, const solver::Result& run,
                           const data::Shard& train) {
  Assessment result = with_cross_validation(run, train);
  if (result.validation && train.given_validation == 0) return result;
  if (run.summary.options.ensemble > 1 || run.summary.options.preset == Preset::simulation)
    return assess(comm, run, train, nullptr);
  model::Evaluator held_out(run.model, train);
  comm.agree([&] {
    for_each_finite_row(
        run.model, train, run.validation_rows,
        [&](Index row, std::span<const double> outputs) { held_out.add(row, outputs); });
  });
  result.validation = held_out.finish(comm);
  result.validation->derivative_error =
      model::derivative_error(comm, run.model, train, run.validation_rows);
  return result;
}

Assessment assess(const comm::Communicator& comm, const solver::Result& run,
                  const data::Shard& train, const data::Shard* test) {
  const model::Model& model = run.model;
  Assessment result = with_cross_validation(run, train);
  if (test != nullptr) score_test(comm, model, *test, result);
  if (result.test || train.given_validation == 0)
    result.origins = (result.test ? *test : train).all_origins;
  std::optional<ErrorSurvey> errors;
  if (!result.test) errors.emplace(train, result);
  model::Evaluator trained_on(model, train);
  model::Evaluator held_out(model, train);
  model::for_each_labelled_row(comm, model, train, [&](Index row, std::span<const double> outputs) {
    (std::ranges::binary_search(run.validation_rows, row) ? held_out : trained_on)
        .add(row, outputs);
    if (errors) errors->add(row, outputs);
  });
  result.train = trained_on.finish(comm);
  result.train->derivative_error =
      model::derivative_error_without(comm, model, train, run.validation_rows);
  if (auto validation = held_out.finish(comm); validation.samples > 0) {
    validation.derivative_error = model::derivative_error(comm, model, train, run.validation_rows);
    result.validation = validation;
  }
  if (errors) errors->finish(comm);
  return result;
}

}  // namespace bcdnet::report
