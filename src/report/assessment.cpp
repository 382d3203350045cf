#include "report/assessment.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "data/cells/marked.hpp"
#include "model/inference/inference.hpp"
#include "model/scoring/derivative_error.hpp"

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
      result.fits.assign(std::min(outputs_, kMostFitTargets), {zeros, zeros});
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
    if (position % stride_ != 0) return;
    for (std::int64_t target = 0; target < std::ssize(result_.fits); ++target) {
      result_.fits[target].actual[position / stride_] = shard_.targets[row * outputs_ + target];
      result_.fits[target].predicted[position / stride_] = outputs[target];
    }
  }

  void finish(const comm::Communicator& comm) {
    comm.allreduce(std::span(result_.confusion));
    for (Fit& fit : result_.fits) {
      comm.allreduce(std::span(fit.actual));
      comm.allreduce(std::span(fit.predicted));
      std::vector<bool> known;
      for (const double y : fit.actual) known.push_back(!std::isnan(y));
      data::keep_marked(fit.actual, known);
      data::keep_marked(fit.predicted, known);
    }
  }

 private:
  const data::Shard& shard_;
  Assessment& result_;
  std::int64_t outputs_;
  std::int64_t stride_;
};

}  // namespace

std::vector<std::size_t> worst_targets(const model::Evaluation& evaluation, std::size_t count) {
  std::vector<std::size_t> order(evaluation.targets.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t k) {
    const model::TargetError& target = evaluation.targets[k];
    return target.deviation > 0 ? target.rmse / target.deviation : 0;
  });
  order.resize(std::min(count, order.size()));
  return order;
}

Assessment assess_held_out(const comm::Communicator& comm, const solver::Result& run,
                           const data::Shard& train) {
  Assessment result;
  result.validation = run.cross_validation;
  result.cross_validated = result.validation && !solver::has_fixed_validation(train);
  if (result.validation && train.given_validation == 0) return result;
  if (run.summary.options.ensemble > 1 || run.summary.options.preset == Preset::simulation)
    return assess(comm, run, train, nullptr);
  model::Evaluator held_out(run.model, train);
  const std::vector<double> outputs = model::outputs_of_rows(run.model, train, run.validation_rows);
  const std::size_t width = train.schema.outputs();
  for (std::size_t i = 0; i < run.validation_rows.size(); ++i)
    held_out.add(run.validation_rows[i], std::span(outputs).subspan(i * width, width));
  result.validation = held_out.finish(comm);
  result.validation->derivative_error =
      model::derivative_error(comm, run.model, train, run.validation_rows);
  return result;
}

Assessment assess(const comm::Communicator& comm, const solver::Result& run,
                  const data::Shard& train, const data::Shard* test) {
  const model::Model& model = run.model;
  Assessment result;
  result.validation = run.cross_validation;
  result.cross_validated = result.validation && !solver::has_fixed_validation(train);
  ErrorSurvey errors(test != nullptr ? *test : train, result);
  model::Evaluator trained_on(model, train);
  model::Evaluator held_out(model, train);
  model::for_each_labelled_row(comm, model, train, [&](Index row, std::span<const double> outputs) {
    (std::ranges::binary_search(run.validation_rows, row) ? held_out : trained_on)
        .add(row, outputs);
    if (test == nullptr) errors.add(row, outputs);
  });
  result.train = trained_on.finish(comm);
  result.train->derivative_error =
      model::derivative_error_without(comm, model, train, run.validation_rows);
  if (auto validation = held_out.finish(comm); validation.samples > 0) {
    validation.derivative_error = model::derivative_error(comm, model, train, run.validation_rows);
    result.validation = validation;
  }
  if (test != nullptr) {
    model::Evaluator tested(model, *test);
    model::for_each_labelled_row(comm, model, *test,
                                 [&](Index row, std::span<const double> outputs) {
                                   tested.add(row, outputs);
                                   errors.add(row, outputs);
                                 });
    result.test = tested.finish(comm);
    result.test->derivative_error = model::derivative_error_without(comm, model, *test);
  }
  errors.finish(comm);
  return result;
}

}  // namespace bcdnet::report
