#include "plan/calibration.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "data/synthetic.hpp"
#include "model/loss.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/settings.hpp"
#include "solver/train.hpp"
#include "support/clock.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::plan {
namespace {

/// Means per step, but for the first.
struct Probe {
  double start_seconds = 0;  // all that the run took beyond its usual epochs
  double local_seconds = 0;
  double solve_seconds = 0;
  double flops = 0;
  double collectives = 0;
  double bytes = 0;
  double broadcasts = 0;
  double broadcast_bytes = 0;
};

Options probe_options(const Workload& work, Index rows, Index steps_per_epoch) {
  Options options = work.options;
  const Index block = work.samples / solver::block_count(options, work.samples);
  const double gram_share = std::min(
      static_cast<double>(options.anchored.gram_samples) / static_cast<double>(block), 1.0);
  options.anchored.gram_samples =
      std::max<Index>(std::llround(gram_share * static_cast<double>(rows)), 16);
  if (steps_per_epoch > 1) options.anchored.block_size = rows;
  if (steps_per_epoch == 1) options.anchored.block_size = AnchoredOptions::kWholeSet;
  // A probe has far fewer rows than the job's blocks, and so needs more restraint.
  options.anchored.radius = 0.001;
  options.anchored.damping = 3;
  // Against so small a radius, the job's decay would shrink the hidden layers to nothing.
  options.anchored.weight_decay = 0;
  if (steps_per_epoch > 1)
    options.anchored.head_prox = std::max(options.anchored.head_prox.value_or(0), 2.0);
  options.ensemble = 1;
  options.logarithms = {};
  options.anchored.relevance.reset();  // it names the job's columns, and changes no cost
  options.objective.class_weights.clear();
  options.stopping = {.epochs = 100, .validation = 0, .patience = 0, .tolerance = 0};
  options.execution.solve = Solve::root;
  options.execution.memory_bytes.reset();
  return options;
}

/// Evenly used, so a block touches more of them than it does in most data.
void add_sparse_probe_inputs(const Workload& work, data::Shard& shard) {
  const Index first = shard.schema.width;
  shard.schema.width += work.sparse_inputs;
  shard.schema.sparse = {{first, shard.schema.width}};
  const Key key(0, Purpose::weights);
  const Index choices = work.sparse_inputs / work.non_zeros;
  for (Index row = 0; row < shard.rows; ++row) {
    for (Index k = 0; k < work.non_zeros; ++k)
      shard.sparse.add(first + k * choices + key[row][k].below(choices), 1);
    shard.sparse.end_row();
  }
}

/// Leaves the other columns two values, and so no ramps.
void keep_graded_inputs(Index count, data::Shard& shard) {
  auto& cells = std::get<std::vector<std::uint8_t>>(shard.features);
  for (Index cell = 0; cell < std::ssize(cells); ++cell) {
    if (cell % shard.schema.width >= count) cells[cell] %= 2;
  }
}

Probe probe(const Workload& work, Index rows, double seconds) {
  const bool in_blocks = solver::block_count(work.options, work.samples) > 1;
  const Index steps_per_epoch =
      in_blocks ? std::clamp(*work.options.anchored.gram_every, 4, 20) : 1;
  data::Shard shard = data::synthetic_shard(
      comm::Communicator::self(), {rows * steps_per_epoch, work.architecture.widths.front(),
                                   work.architecture.widths.back(), synthetic_task(work.options)});
  if (work.graded_inputs) keep_graded_inputs(*work.graded_inputs, shard);
  if (work.sparse_inputs > 0) add_sparse_probe_inputs(work, shard);
  solver::Job job;
  job.options = probe_options(work, rows, steps_per_epoch);
  job.train = &shard;
  const comm::Communicator alone = comm::Communicator::self();
  std::vector<EpochRecord> epochs;
  std::vector<comm::Traffic> traffic;
  job.observer.on_epoch = [&](const EpochRecord& record) {
    epochs.push_back(record);
    traffic.push_back(alone.traffic());
    return epochs.size() < 2 || record.train_seconds - epochs.front().train_seconds < seconds;
  };
  solver::train(alone, job);

  // The first epoch warms up; the median of the others shrugs off a disturbance.
  const auto steps = static_cast<double>(steps_per_epoch);
  const auto all_steps = steps * static_cast<double>(epochs.size() - 1);
  Probe result{
      .collectives =
          static_cast<double>(epochs.back().collectives - epochs.front().collectives) / all_steps,
      .bytes = static_cast<double>(epochs.back().bytes_communicated -
                                   epochs.front().bytes_communicated) /
               all_steps};
  result.broadcasts =
      static_cast<double>(traffic.back().broadcasts - traffic.front().broadcasts) / all_steps;
  result.broadcast_bytes =
      static_cast<double>(traffic.back().broadcast_bytes - traffic.front().broadcast_bytes) /
      all_steps;
  const auto middle = epochs.begin() + (std::ssize(epochs) + 1) / 2;
  std::ranges::nth_element(epochs.begin() + 1, middle, epochs.end(), {}, &EpochRecord::seconds);
  result.start_seconds = std::max(epochs.front().train_seconds - middle->seconds, 0.0);
  result.local_seconds = middle->phases.local / steps;
  result.solve_seconds = middle->phases.solve / steps;
  result.flops = middle->flops / steps;
  return result;
}

/// A probe ends by its rank's own clock, so even its counts per step differ between ranks.
Probe largest_of_all_ranks(const comm::Communicator& comm, const Probe& mine) {
  std::array all{mine.start_seconds, mine.local_seconds, mine.solve_seconds, mine.flops,
                 mine.collectives,   mine.bytes,         mine.broadcasts,    mine.broadcast_bytes};
  comm.allreduce(std::span<double>(all), comm::Reduction::max);
  return {all[0], all[1], all[2], all[3], all[4], all[5], all[6], all[7]};
}

/// The median time of `action` on the slowest rank.
double seconds_for(const comm::Communicator& comm, const std::function<void()>& action) {
  std::array<double, 9> seconds{};
  action();
  for (double& elapsed : seconds) {
    const Stopwatch timing(elapsed);
    action();
  }
  comm.allreduce(std::span<double>(seconds), comm::Reduction::max);
  std::ranges::sort(seconds);
  return seconds[seconds.size() / 2];
}

}  // namespace

Task synthetic_task(const Options& options) {
  const std::optional<Loss> loss = solver::named_loss(options.objective);
  return loss && !model::suits(*loss, Task::classification) ? Task::regression
                                                            : Task::classification;
}

StepRates measure_step(const comm::Communicator& comm, const Workload& work) {
  const Index block = work.samples / solver::block_count(work.options, work.samples);
  const Index many = std::clamp<Index>(block, 128, Index{4096} * *work.options.execution.threads);
  const Index few = std::min<Index>(many / 4, 128);
  Probe small;
  Probe large;
  comm.agree([&] { small = probe(work, few, 0.3); });
  comm.agree([&] { large = probe(work, many, 1); });
  small = largest_of_all_ranks(comm, small);
  large = largest_of_all_ranks(comm, large);

  StepRates rates;
  rates.start_seconds = std::min(small.start_seconds, large.start_seconds);
  rates.scaling_seconds = large.start_seconds - rates.start_seconds;
  const auto extra_rows = static_cast<double>(many - few);
  rates.sample_seconds =
      std::max(large.local_seconds - small.local_seconds, large.local_seconds / 20) / extra_rows;
  rates.fixed_seconds =
      std::max(large.local_seconds - rates.sample_seconds * static_cast<double>(many), 0.0);
  rates.solve_seconds = large.solve_seconds;
  rates.flops_per_second = (large.flops - small.flops) / extra_rows / rates.sample_seconds;
  rates.collectives = large.collectives;
  rates.broadcasts = large.broadcasts;

  rates.published_bytes = large.broadcast_bytes;
  rates.reduced_bytes = large.bytes - rates.published_bytes;
  return rates;
}

Link measure_link(const comm::Communicator& comm, const StepRates& step) {
  const double rounds = std::ceil(std::log2(comm.size()));
  constexpr int kPings = 10;
  const double ping = seconds_for(comm,
                                  [&] {
                                    for (int i = 0; i < kPings; ++i) comm.allreduce(1.0);
                                  }) /
                      kPings;
  std::vector<float> reduced(static_cast<std::size_t>(step.reduced_bytes) / sizeof(float));
  std::vector<std::byte> published(static_cast<std::size_t>(step.published_bytes));
  const double bulk = seconds_for(comm, [&] {
    comm.allreduce(std::span(reduced));
    comm.broadcast(published);
  });
  const double bytes = bytes_sent_per_rank(step.reduced_bytes + step.published_bytes, comm.size());
  return {ping / rounds, bytes / std::max(bulk - 2 * ping, bulk / 10)};
}

}  // namespace bcdnet::plan
