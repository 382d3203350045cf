// How a run ends: on purpose, or with an error on every rank.
#include <gmock/gmock.h>

#include "bcdnet/errors.hpp"
#include "model/inference/inference.hpp"
#include "model/scoring/evaluation.hpp"
#include "solver/problems.hpp"
#include "solver/setup/training_set.hpp"

namespace bcdnet::solver {
namespace {

bool is_last_rank() {
  return comm::Communicator::world().rank() == comm::Communicator::world().size() - 1;
}

TEST(Stopping, KeepsTheModelWithTheBestValidationLoss) {
  data::Shard whole = sectors(80);
  for (int row = 0; row < 80; row += 2) whole.classes[row] = row % 3;  // noise to overfit
  Options options = small_options(Method::anchored, {40}, 100);
  options.stopping.validation = 0.3;
  options.stopping.patience = 3;
  const Result result = train_together(whole, options);
  const model::Model& model = result.model;
  const Summary& summary = result.summary;
  EXPECT_EQ(summary.stop_reason, StopReason::early_stopping);
  EXPECT_EQ(summary.epochs, summary.best_epoch + 3);
  const comm::Communicator self = comm::Communicator::self();
  model::Evaluator held_out(model, whole);
  for (const Index row : make_training_set(self, whole, options).validation_rows)
    held_out.add(row, model::outputs_of_rows(model, whole, {&row, 1}));
  const double kept = held_out.brief_score(self).loss;
  EXPECT_NEAR(kept, summary.history[summary.best_epoch - 1].validation->loss, 1e-12);
  for (const EpochRecord& record : summary.history)
    EXPECT_GE(record.validation->loss, kept - 1e-12);
  EXPECT_GT(summary.history.back().validation->loss, kept + 1e-6);
}

TEST(Stopping, EndsAProximalRunOnceItHasConverged) {
  Options options = small_options(Method::proximal, {6}, 50);
  options.stopping.tolerance = 1e-3;
  const Summary summary = train_together(sectors(40), options).summary;
  EXPECT_EQ(summary.stop_reason, StopReason::converged);
  EXPECT_LT(summary.epochs, 8);
  const double last = summary.history.back().objective;
  EXPECT_NEAR(summary.history[summary.epochs - 2].objective, last, 1.01e-3 * last);
}

TEST(Stopping, OneRanksObserverStopsOrFailsTheRunOnAll) {
  const Options options = small_options(Method::anchored, {4}, 10);
  Observer observer;
  observer.on_epoch = [](const EpochRecord& record) { return record.epoch < 2 || !is_last_rank(); };
  const Summary summary = train_together(sectors(20), options, observer).summary;
  EXPECT_EQ(summary.stop_reason, StopReason::callback);
  EXPECT_EQ(summary.epochs, 2);
  observer.on_epoch = [](const EpochRecord&) {
    return !is_last_rank() ? true : throw Error("disk full");
  };
  EXPECT_THAT([&] { train_together(sectors(20), options, observer); },
              testing::ThrowsMessage<Error>(testing::StrEq("disk full")));
}

TEST(Stopping, TheTestSplitDoesNotSteerTrainingOrCountAsItsCost) {
  const data::Shard whole = sectors(40);
  const data::Shard test = sectors(30, 4, 9);
  Job job;
  job.options = small_options(Method::anchored, {5, 5}, 15);
  job.train = &whole;
  job.test = &test;
  const Result tested = train(comm::Communicator::self(), job);
  const Result untested = train_alone(whole, job.options);
  EXPECT_EQ(relative_difference(tested.model, untested.model), 0);
  EXPECT_EQ(tested.summary.collectives, untested.summary.collectives);
  EXPECT_EQ(train_together(whole, job.options).summary.collectives, untested.summary.collectives);
}

TEST(Stopping, ADivergedRunIsAnErrorAndNoModel) {
  Options options = small_options(Method::anchored, {6, 6, 6}, 5);
  options.execution.precision = Precision::f32;
  options.anchored.block_size = 10;
  options.anchored.radius = 1e25;
  EXPECT_THAT([&] { train_together(sectors(40), options); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("diverged")));
}

TEST(Stopping, ARunWhoseLossRunsAwayRecovers) {
  const data::Shard whole = sectors(600);
  Options options = small_options(Method::anchored, {16, 16}, 12);
  options.anchored.block_size = 30;
  options.anchored.radius = 300;
  std::vector<std::string> warnings;
  Observer observer;
  observer.on_warning = [&](const std::string& text) { warnings.push_back(text); };
  const Result result = train_together(whole, options, observer);
  EXPECT_GT(result.summary.recoveries, 0);
  EXPECT_THAT(warnings, testing::Contains(testing::HasSubstr("ran away")));
  EXPECT_GT(*model::score(comm::Communicator::self(), result.model, whole).accuracy, 0.85);
  options.anchored.radius = 0.1;
  EXPECT_EQ(train_together(whole, options).summary.recoveries, 0);
}

TEST(Stopping, BadOptionsAreRefusedByName) {
  const std::vector<std::pair<std::string, std::function<void(Options&)>>> faults{
      {"--l2 is -1", [](Options& o) { o.objective.l2 = {-1}; }},
      {"--radius is nan", [](Options& o) { o.anchored.radius = NAN; }},
      {"--q is 1", [](Options& o) { o.objective.q = 1; }},
      {"--epochs is 0", [](Options& o) { o.stopping.epochs = 0; }},
      {"--hidden is 0",
       [](Options& o) {
         o.network.hidden = {4, 0};
       }},
      {"--alpha has 2 values",
       [](Options& o) {
         o.proximal.alpha = {1, 2};
       }},
      {"skip 0:1 joins layers of unequal width",
       [](Options& o) {
         o.network.skips = {{0, 1}};
       }},
      {"no label 'z'",
       [](Options& o) {
         o.objective.class_weights = {{"z", 2}};
       }},
      {"holds out none", [](Options& o) { o.stopping.validation = 0.001; }},
      {"--input-rank 9", [](Options& o) { o.anchored.input_rank = 9; }},
      {"--ramps needs --scale robust",
       [](Options& o) {
         o.anchored.ramps = 4;
         o.network.scale = Scale::none;
       }},
      {"--scale robust needs --method anchored",
       [](Options& o) {
         o.method = Method::proximal;
         o.network.scale = Scale::robust;
       }},
      {"no rank count would do", [](Options& o) { o.execution.memory_bytes = 1000; }}};
  for (const auto& [message, spoil] : faults) {
    Options options = small_options(Method::anchored, {5, 5}, 1);
    spoil(options);
    EXPECT_THAT([&] { train_together(sectors(20), options); },
                testing::ThrowsMessage<InputError>(testing::HasSubstr(message)));
  }
}

}  // namespace
}  // namespace bcdnet::solver
