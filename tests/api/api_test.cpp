// Uses the shared library through its public headers alone.
#include <gmock/gmock.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <functional>

#include "bcdnet/job.hpp"
#include "bcdnet/train.hpp"

namespace bcdnet {
namespace {

using testing::DoubleNear;
using testing::Pointwise;

constexpr int kSamples = 120;

struct Place {
  explicit Place(MPI_Comm comm) {
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
  }
  int rank = 0;
  int size = 0;
};

/// This rank's part of a fixed data set. With three ranks the parts hold 0, 40 and 80 samples.
struct Samples {
  explicit Samples(MPI_Comm comm) {
    const Place place(comm);
    const auto bound = [&](int rank) {
      return rank == place.size ? kSamples
             : rank == 0        ? 0
                                : kSamples * rank * (rank - 1) / (place.size * (place.size - 1));
    };
    for (int i = bound(place.rank); i < bound(place.rank + 1); ++i) {
      const double x = std::sin(i);
      const double y = std::cos(2.3 * i);
      features.insert(features.end(), {x, y});
      classes.push_back(x + y > 0 ? 1 : 0);
      targets.push_back(100 + 3 * x - y);
      weights.push_back(1 + i % 3);
    }
  }

  Dataset classification() const {
    Dataset data;
    data.width = 2;
    if (!features.empty()) data.features = features;  // an empty shard need not name its type
    data.labels = {"below", "above"};
    data.classes = classes;
    data.weights = weights;
    return data;
  }

  Dataset regression() const {
    Dataset data;
    data.width = 2;
    data.features = features;
    data.target_names = {"height"};
    data.targets = targets;
    return data;
  }

  std::vector<double> features;
  std::vector<std::int32_t> classes;
  std::vector<double> targets;
  std::vector<double> weights;
};

Options small_network() {
  Options options;
  options.network.hidden = {16};
  options.stopping.epochs = 6;
  options.execution.precision = Precision::f64;
  options.execution.threads = 1;
  return options;
}

TEST(Api, UnevenShardsGiveTheModelOfOneRank) {
  const Samples part(MPI_COMM_WORLD);
  const Samples all(MPI_COMM_SELF);
  const auto together = train(MPI_COMM_WORLD, part.classification(), small_network());
  const auto alone = train(MPI_COMM_SELF, all.classification(), small_network());
  EXPECT_THAT(together.model.predict(all.features),
              Pointwise(DoubleNear(1e-8), alone.model.predict(all.features)));
  EXPECT_GT(together.model.evaluate(MPI_COMM_WORLD, part.classification()).accuracy, 0.9);
}

TEST(Api, LearnsFromTheDerivativesOfUnevenShards) {
  Options options = small_network();
  options.method = Method::joint;
  const Samples all(MPI_COMM_SELF);
  const auto predictions = [&](MPI_Comm comm, bool with_derivatives) {
    const Samples part(comm);
    std::vector<double> slopes;
    for (std::size_t i = 0; i < part.targets.size(); ++i) slopes.insert(slopes.end(), {3, NAN});
    Dataset data = part.regression();
    if (with_derivatives) data.derivatives = slopes;
    return train(comm, data, options).model.predict(all.features);
  };
  const auto together = predictions(MPI_COMM_WORLD, true);
  EXPECT_THAT(together, Pointwise(DoubleNear(1e-7), predictions(MPI_COMM_SELF, true)));
  EXPECT_THAT(together,
              testing::Not(Pointwise(DoubleNear(1e-7), predictions(MPI_COMM_SELF, false))));
}

TEST(Api, TrainsOnTheCallersCommunicatorAndLeavesItUsable) {
  MPI_Comm group = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, Place(MPI_COMM_WORLD).rank % 2, 0, &group);
  const Samples part(group);
  const auto run = train(group, part.regression(), small_network());
  EXPECT_EQ(run.summary.ranks, Place(group).size);
  EXPECT_THAT(run.model.predict(std::vector<float>{0.5, 0}),
              testing::ElementsAre(DoubleNear(101.5, 0.5)));
  EXPECT_EQ(MPI_Barrier(group), MPI_SUCCESS);
  MPI_Comm_free(&group);
}

TEST(Api, MonitorSeesTheTestScoreAndOneRankCanStopAll) {
  const Samples part(MPI_COMM_WORLD);
  const Dataset data = part.regression();
  const Place place(MPI_COMM_WORLD);
  Monitor monitor;
  monitor.test = &data;
  monitor.on_epoch = [&](const EpochRecord& record) {
    EXPECT_TRUE(record.test.has_value());
    return record.epoch < 2 || place.rank != place.size - 1;
  };
  const Summary summary = train(MPI_COMM_WORLD, data, small_network(), monitor).summary;
  EXPECT_EQ(summary.epochs, 2);
  EXPECT_EQ(summary.stop_reason, StopReason::callback);
}

TEST(Api, SavedModelPredictsTheSameProbabilities) {
  const Samples all(MPI_COMM_SELF);
  Options options = small_network();
  options.objective.loss = Loss::cross_entropy;
  const Model model = train(MPI_COMM_SELF, all.classification(), options).model;
  const std::string path = testing::TempDir() + "bcdnet-api-" + std::to_string(getpid());
  model.save(path);
  const Model loaded = Model::load(path);
  std::filesystem::remove(path);
  const auto probabilities = loaded.predict(all.features);
  EXPECT_EQ(probabilities, model.predict(all.features));
  EXPECT_NEAR(probabilities[0] + probabilities[1], 1, 1e-12);
  EXPECT_THAT(loaded.output_names(), testing::ElementsAre("below", "above"));
  EXPECT_THROW(loaded.predict(std::vector<float>(3)), InputError);
  EXPECT_THROW(loaded.evaluate(MPI_COMM_SELF, all.regression()), InputError);
  EXPECT_THROW(Model::load(path), InputError);
}

TEST(Api, ARegressionKnowsItsIntervalsAndRanges) {
  const Samples samples(MPI_COMM_WORLD);
  Options options = small_network();
  options.stopping.validation = 0.25;
  const Model model = train(MPI_COMM_WORLD, samples.regression(), options).model;
  const std::vector<double> points{0.5, 0.5, 0.5, 1.5, -2, 2};
  Table table;
  table.array = std::span(points);
  table.width = 2;
  EXPECT_THAT(model.outside(table), testing::ElementsAre(0, 1, 2));
  const Intervals narrow = model.interval(table, 0.5);
  const Intervals wide = model.interval(table, 0.9);
  EXPECT_THAT(wide.lower, Pointwise(testing::Lt(), narrow.lower));
  EXPECT_THAT(narrow.upper, Pointwise(testing::Gt(), model.predict(table)));
  EXPECT_THROW(model.interval(table, 0.999), InputError);
}

TEST(Api, AJobTrainsOnATableWithTextAndItsFolderIsEvaluated) {
  const Samples part(MPI_COMM_WORLD);
  std::vector<double> xs;
  std::vector<std::string> sides;
  std::vector<std::string> labels;
  for (std::size_t i = 0; i < part.features.size(); i += 2) {
    xs.push_back(part.features[i]);
    sides.emplace_back(part.features[i + 1] > 0 ? "north" : "south");
    labels.emplace_back((xs.back() > 0) == (sides.back() == "north") ? "even" : "odd");
  }
  Table table;
  table.features = {{"x", xs}, {"side", sides}};
  table.labels = {{"parity", labels}};
  int id = getpid();
  MPI_Bcast(&id, 1, MPI_INT, 0, MPI_COMM_WORLD);
  const std::string folder = testing::TempDir() + "bcdnet-job-" + std::to_string(id);
  Job job{.options = {{"hidden", "32,32"}, {"threads", "1"}, {"out", folder}},
          .table = &table,
          .comm = MPI_COMM_WORLD};
  const Results results = job.train();
  EXPECT_THAT(results.model.column_names(), testing::ElementsAre("x", "side"));
  EXPECT_THAT(results.files.at("config.ini"), testing::HasSubstr("hidden = 32,32"));

  Table one;
  const std::vector<double> x{0.9};
  const std::vector<std::string> side{"south"};
  one.features = {{"side", side}, {"x", x}};
  EXPECT_GT(Model::load(folder).predict(one).at(1), 0.5);

  std::string printed;
  job.options = {{"model", folder}};
  job.output = [&](std::string_view text) { printed += text; };
  job.evaluate();
  if (Place(MPI_COMM_WORLD).rank != 0) return;
  EXPECT_THAT(printed, testing::HasSubstr("\"samples\":120"));
  std::filesystem::remove_all(folder);
}

/// A regression on this rank's samples, in a run folder that goes with the test.
class ApiJob : public testing::Test {
 protected:
  ApiJob() {
    int id = ::getpid();
    MPI_Bcast(&id, 1, MPI_INT, 0, MPI_COMM_WORLD);
    folder = testing::TempDir() + "bcdnet-job-" + std::to_string(id);
    table.array = std::span<const double>(samples.features);
    table.width = 2;
    table.labels = {{"height", std::span<const double>(samples.targets)}};
    job.options = {{"hidden", "4"}, {"epochs", "3"}, {"threads", "1"}, {"out", folder}};
  }

  void TearDown() override {
    MPI_Barrier(MPI_COMM_WORLD);
    if (Place(MPI_COMM_WORLD).rank == 0) std::filesystem::remove_all(folder);
  }

  Samples samples{MPI_COMM_WORLD};
  std::string folder;
  Table table;
  Job job{.table = &table, .comm = MPI_COMM_WORLD};
};

TEST_F(ApiJob, ResumingAFinishedRunReturnsItsResults) {
  job.options.emplace_back("resume", "yes");
  const Results first = job.train();
  job.interrupted = [] { return true; };  // so that any training would show
  const Results again = job.train();
  EXPECT_EQ(again.model.to_bytes(), first.model.to_bytes());
  EXPECT_EQ(again.files, first.files);
  EXPECT_EQ(again.summary.stop_reason, StopReason::epochs);
  EXPECT_EQ(again.summary.train_samples, first.summary.train_samples);
  EXPECT_EQ(again.summary.options.anchored.radius, first.summary.options.anchored.radius);
  ASSERT_EQ(again.summary.history.size(), 3);
  EXPECT_EQ(again.summary.history[2].objective, first.summary.history[2].objective);
  EXPECT_EQ(again.summary.history[2].train.r2, first.summary.history[2].train.r2);
}

TEST_F(ApiJob, ACallbackThatThrowsOnOneRankOfAnEnsembleThrowsOnAll) {
  job.options.emplace_back("ensemble", "2");
  job.options.emplace_back("overwrite", "yes");
  const auto expect_failure = [](const Job& failing) {
    EXPECT_THAT([&] { failing.train(); }, testing::ThrowsMessage<Error>(testing::StrEq("mine")));
  };
  for (int rank = 0; rank < Place(MPI_COMM_WORLD).size; ++rank) {
    Job polling = job;
    if (rank == Place(MPI_COMM_WORLD).rank)
      polling.interrupted = []() -> bool { throw Error("mine"); };
    expect_failure(polling);
  }
  for (const std::string_view stage : {"anchored", "epoch", "member"}) {
    Job logging = job;
    logging.log = [stage](std::string_view line) {
      if (line.starts_with(stage)) throw Error("mine");
    };
    expect_failure(logging);
  }
  job.status = [](std::string_view /*bar*/) { throw Error("mine"); };
  expect_failure(job);
}

bool allreduce_fails = false;

TEST(Api, AFailedMpiCallThrowsUnderAHandlerThatReturns) {
  if (Place(MPI_COMM_WORLD).size == 1) GTEST_SKIP() << "a lone rank makes no such call";
  MPI_Comm lenient = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &lenient);
  MPI_Comm_set_errhandler(lenient, MPI_ERRORS_RETURN);
  const Samples part(lenient);
  allreduce_fails = true;
  EXPECT_THAT([&] { train(lenient, part.regression(), small_network()); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("an MPI call failed")));
  allreduce_fails = false;
  MPI_Comm_free(&lenient);
}

/// Spoils the last rank's arguments, and expects the same refusal on every rank.
void expect_refusal(const std::string& cause,
                    const std::function<void(Samples&, Dataset&, Options&)>& spoil) {
  Samples part(MPI_COMM_WORLD);
  Dataset data = part.classification();
  Options options = small_network();
  const Place place(MPI_COMM_WORLD);
  if (place.rank == place.size - 1) spoil(part, data, options);
  std::string message;
  try {
    train(MPI_COMM_WORLD, data, options);
  } catch (const InputError& error) {
    message = error.what();
  }
  EXPECT_THAT(message, testing::HasSubstr(cause));
}

TEST(Api, BadArgumentsOnOneRankThrowOnAll) {
  expect_refusal("features[5]", [](auto& part, auto&, auto&) { part.features[5] = NAN; });
  expect_refusal("classes[1] cannot be 2", [](auto& part, auto&, auto&) { part.classes[1] = 2; });
  expect_refusal("weights[0]", [](auto& part, auto&, auto&) { part.weights[0] = -1; });
  expect_refusal("classes holds 0", [](auto&, auto& data, auto&) { data.classes = {}; });
  expect_refusal("no multiple", [](auto&, auto& data, auto&) { data.width = 7; });
  expect_refusal("width is 0", [](auto&, auto& data, auto&) { data.width = 0; });
  expect_refusal("distinct", [](auto&, auto& data, auto&) { data.labels[1] = "below"; });
  expect_refusal("--epochs", [](auto&, auto&, auto& options) { options.stopping.epochs = -1; });
  if (Place(MPI_COMM_WORLD).size == 1) return;
  expect_refusal("differ in width", [](auto&, auto& data, auto&) { data.labels[1] = "up"; });
  expect_refusal("only some ranks", [](auto&, auto& data, auto&) { data.weights = {}; });
  expect_refusal("differ in the seed", [](auto&, auto&, auto& options) { options.seed = 1; });
}

}  // namespace
}  // namespace bcdnet

// MPI's profiling interface lets a program stand between the library and MPI.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  return bcdnet::allreduce_fails ? MPI_ERR_OTHER : PMPI_Allreduce(in, out, count, type, op, comm);
}
