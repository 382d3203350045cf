#include "plan/calibration.hpp"

#include <algorithm>
#include <array>
#include <bit>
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
  double lateness_seconds = 0;
  double forward_share = 0;
  double head_share = 0;
  double factors_share = 0;
  Messages messages;
};

Options probe_options(const Workload& work, Index rows, Index steps_per_epoch, Solve solve) {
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
  options.constraints = {};
  options.anchored.relevance.reset();  // it names the job's columns, and changes no cost
  options.objective.class_weights.clear();
  options.stopping = {.epochs = 100, .validation = 0, .patience = 0, .tolerance = 0};
  options.execution.solve = options.method == Method::joint ? Solve::root : solve;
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

/// Steps are compared with those at the same place in the metrics' cycle, which do the same work.
double lateness_of(std::span<const double> step_ends, std::size_t cycle) {
  double excess = 0;
  double late = 0;
  for (std::size_t place = 0; place < cycle; ++place) {
    std::vector<double> seconds;
    for (std::size_t k = cycle + place; k < step_ends.size(); k += cycle)
      seconds.push_back(step_ends[k] - step_ends[k - 1]);
    std::ranges::sort(seconds);
    // The slowest is left out, since one hiccup would outweigh all the others.
    for (std::size_t i = seconds.size() / 2 + 1; i + 1 < seconds.size(); ++i, ++late)
      excess += seconds[i] - seconds[seconds.size() / 2];
  }
  return late > 0 ? excess / late : 0;
}

/// A lone rank does the same work under every `solve`, but counts other messages.
Probe probe(const Workload& work, Index rows, double seconds, Solve solve) {
  const bool in_blocks = solver::block_count(work.options, work.samples) > 1;
  constexpr int kFewestSteps = 4;
  const int cycle = in_blocks ? std::min(*work.options.anchored.gram_every, 20) : 1;
  const Index steps_per_epoch = in_blocks ? (kFewestSteps + cycle - 1) / cycle * cycle : 1;
  data::Shard shard = data::synthetic_shard(
      comm::Communicator::self(), {rows * steps_per_epoch, work.architecture.widths.front(),
                                   work.architecture.widths.back(), synthetic_task(work.options)});
  if (work.graded_inputs) keep_graded_inputs(*work.graded_inputs, shard);
  if (work.sparse_inputs > 0) add_sparse_probe_inputs(work, shard);
  solver::Job job;
  job.options = probe_options(work, rows, steps_per_epoch, solve);
  job.train = &shard;
  const comm::Communicator alone = comm::Communicator::self();
  std::vector<EpochRecord> epochs;
  std::vector<double> step_ends;
  job.observer.on_step = [&](double /*done*/) { step_ends.push_back(now_seconds()); };
  job.observer.on_epoch = [&](const EpochRecord& record) {
    epochs.push_back(record);
    return epochs.size() < 2 || record.train_seconds - epochs.front().train_seconds < seconds;
  };
  const solver::Profile profile = solver::train(alone, job).profile;

  // The first epoch warms up; the median of the others shrugs off a disturbance.
  const auto steps = static_cast<double>(steps_per_epoch);
  const auto all_steps = steps * static_cast<double>(epochs.size() - 1);
  Probe result;
  result.messages = {
      static_cast<double>(epochs.back().collectives - epochs.front().collectives) / all_steps,
      static_cast<double>(epochs.back().bytes_communicated - epochs.front().bytes_communicated) /
          all_steps};
  result.lateness_seconds = lateness_of(step_ends, steps_per_epoch);
  using enum solver::Phase;
  const auto share = [&](solver::Phase part, double whole) {
    return whole > 0 ? profile.of(part) / whole : 0;
  };
  const double solving = profile.of(head) + profile.of(factors) + profile.of(layers);
  result.forward_share = share(forward, profile.of(forward) + profile.of(backward));
  result.head_share = share(head, solving);
  result.factors_share = share(factors, solving);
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
  auto all = std::bit_cast<std::array<double, sizeof(Probe) / sizeof(double)>>(mine);
  comm.allreduce(std::span<double>(all), comm::Reduction::max);
  return std::bit_cast<Probe>(all);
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
  comm.agree([&] { small = probe(work, few, 0.5, Solve::root); });
  comm.agree([&] { large = probe(work, many, 1, Solve::replicated); });
  small = largest_of_all_ranks(comm, small);
  large = largest_of_all_ranks(comm, large);

  StepRates rates;
  rates.start_seconds = std::min(small.start_seconds, large.start_seconds);
  rates.scaling_seconds = large.start_seconds - rates.start_seconds;
  const auto extra_rows = static_cast<double>(many - few);
  const auto line = [&](double at_few, double at_many) {
    const double per_row = std::max(at_many - at_few, at_many / 20) / extra_rows;
    return Linear{std::max(at_many - per_row * static_cast<double>(many), 0.0), per_row};
  };
  rates.local = line(small.local_seconds, large.local_seconds);
  rates.lateness =
      line(small.lateness_seconds, std::max(small.lateness_seconds, large.lateness_seconds));
  rates.forward_share = large.forward_share;
  rates.solve_seconds = large.solve_seconds;
  rates.head_share = small.head_share;
  rates.factors_share = small.factors_share;
  rates.flops_per_second = (large.flops - small.flops) / extra_rows / rates.local.per_row;
  rates.to_owners = small.messages;
  rates.replicated = large.messages;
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
  std::vector<float> sums(static_cast<std::size_t>(step.to_owners.bytes) / sizeof(float));
  const double bulk = seconds_for(comm, [&] { comm.allreduce(std::span(sums)); });
  const double bytes = bytes_sent_per_rank(step.to_owners.bytes, comm.size());
  return {ping / rounds, bytes / std::max(bulk - ping, bulk / 10)};
}

}  // namespace bcdnet::plan
