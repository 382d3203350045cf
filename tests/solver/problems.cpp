#include "solver/problems.hpp"

#include <cmath>
#include <numbers>
#include <random>

namespace bcdnet::solver {
namespace {

template <class Label>
data::Shard labelled_points(std::int64_t rows, std::int64_t width, unsigned seed, Label label) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  data::Shard shard;
  shard.schema.width = width;
  shard.rows = shard.total_rows = rows;
  std::vector<double> features;
  for (std::int64_t row = 0; row < rows; ++row) {
    const double x = normal(random);
    const double y = normal(random);
    for (int j = 0; j < width; ++j)
      features.push_back(x * std::cos(j) + y * std::sin(j) + 0.1 * normal(random) + 0.3);
    label(shard, x, y);
  }
  shard.features = features;
  return shard;
}

}  // namespace

data::Shard sectors(std::int64_t rows, std::int64_t width, unsigned seed) {
  data::Shard shard = labelled_points(rows, width, seed, [](data::Shard& s, double x, double y) {
    s.classes.push_back(static_cast<int>(1.5 + 1.5 * std::atan2(y, x) / std::numbers::pi));
  });
  shard.schema.labels = {"a", "b", "c"};
  return shard;
}

data::Shard surfaces(std::int64_t rows, std::int64_t width, unsigned seed) {
  data::Shard shard = labelled_points(rows, width, seed, [](data::Shard& s, double x, double y) {
    s.targets.insert(s.targets.end(), {5000 + 300 * std::abs(x), 0.01 * x * y});
  });
  shard.schema.task = Task::regression;
  shard.schema.targets = {"large", "small"};
  return shard;
}

data::Shard rows_of(const data::Shard& whole, std::int64_t begin, std::int64_t end) {
  data::Shard part = whole;
  const auto cut = [&](auto& values) {
    const std::int64_t per_row = std::ssize(values) / whole.rows;
    values = {values.begin() + begin * per_row, values.begin() + end * per_row};
  };
  cut(std::get<std::vector<double>>(part.features));
  cut(part.classes);
  cut(part.targets);
  cut(part.weights);
  cut(part.derivatives);
  part.first_row = begin;
  part.rows = end - begin;
  return part;
}

data::Shard uneven_shard(const data::Shard& whole) {
  const comm::Communicator world = comm::Communicator::world();
  const auto bound = [&](std::int64_t rank) {
    if (rank == 2 && world.size() > 2) rank = 1;
    return whole.rows * rank * rank / world.size() / world.size();
  };
  return rows_of(whole, bound(world.rank()), bound(world.rank() + 1));
}

Options small_options(Method method, std::vector<int> hidden, int epochs) {
  Options options;
  options.method = method;
  options.network.hidden = std::move(hidden);
  options.anchored.block_size = AnchoredOptions::kWholeSet;
  options.anchored.input_noise = options.anchored.dropout = options.anchored.weight_decay = 0;
  options.anchored.radius = 0.3;
  options.anchored.head_ridge = 0.03;
  options.proximal.init_std = 0.7;
  options.stopping.epochs = epochs;
  options.stopping.validation = 0;
  options.execution.precision = Precision::f64;
  options.execution.threads = 1;
  return options;
}

Result train_alone(const data::Shard& whole, const Options& options) {
  Job job;
  job.options = options;
  job.train = &whole;
  return train(comm::Communicator::self(), job);
}

Result train_together(const data::Shard& whole, const Options& options, Observer observer) {
  const data::Shard mine = uneven_shard(whole);
  Job job;
  job.options = options;
  job.train = &mine;
  job.observer = std::move(observer);
  return train(comm::Communicator::world(), job);
}

double relative_difference(const model::Model& x, const model::Model& y) {
  double worst = 0;
  for (std::size_t l = 0; l < x.layers.size(); ++l) {
    double largest = 1e-300;
    double difference = 0;
    for (const auto part : {&model::Layer::weight, &model::Layer::bias}) {
      for (std::size_t i = 0; i < (x.layers[l].*part).size(); ++i) {
        const double gap = std::abs((x.layers[l].*part)[i] - (y.layers[l].*part)[i]);
        if (std::isnan(gap)) return INFINITY;
        largest = std::max(largest, std::abs((x.layers[l].*part)[i]));
        difference = std::max(difference, gap);
      }
    }
    worst = std::max(worst, difference / largest);
  }
  return worst;
}

}  // namespace bcdnet::solver
