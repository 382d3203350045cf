#include "model/scoring/runs.hpp"

#include <cmath>

#include "comm/deliver.hpp"
#include "linalg/matrix.hpp"
#include "model/inference/inference.hpp"

namespace bcdnet::model {
namespace {

/// Collective. The targets of the row before this rank's first, if that is among the rows.
std::vector<double> targets_before(const comm::Communicator& comm, const data::Shard& shard,
                                   std::span<const Index> rows) {
  const Index outputs = shard.schema.outputs();
  std::vector<double> last;  // the row's place in the data set, and its targets
  if (!rows.empty()) {
    last.push_back(static_cast<double>(shard.first_row + rows.back()));
    std::copy_n(&shard.targets[rows.back() * outputs], outputs, std::back_inserter(last));
  }
  const std::vector<double> all = comm::concatenated<double>(comm, last);
  for (auto one = all.begin(); one != all.end() && !rows.empty(); one += outputs + 1) {
    if (static_cast<Index>(*one) + 1 == shard.first_row + rows.front())
      return {one + 1, one + 1 + outputs};
  }
  return {};
}

bool has_state(const data::Shard& shard, Index row, const std::vector<Increment>& state,
               const double* values) {
  constexpr double kRounding = 2 * std::numeric_limits<float>::epsilon();
  return std::ranges::all_of(state, [&](const Increment& one) {
    const double value = *values++;
    return std::abs(shard.feature(row, one.input) - value) <= kRounding * std::abs(value);
  });
}

}  // namespace

RunNumbers number_runs(const comm::Communicator& comm, const data::Shard& shard,
                       const std::vector<Increment>& state, std::span<const Index> rows,
                       Index longest) {
  const std::vector<double> before = targets_before(comm, shard, rows);
  std::vector<bool> goes_on;
  Index last_start = -1;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const bool has_previous = i > 0 ? rows[i - 1] + 1 == rows[i] : !before.empty();
    goes_on.push_back(has_previous && has_state(shard, rows[i], state,
                                                i > 0 ? &shard.targets[rows[i - 1] * state.size()]
                                                      : before.data()));
    if (!goes_on.back()) last_start = shard.first_row + rows[i];
  }
  const std::vector<Index> last_starts = comm::concatenated<Index>(comm, {&last_start, 1});
  Index start = -1;
  for (int rank = 0; rank < comm.rank(); ++rank) start = std::max(start, last_starts[rank]);

  RunNumbers numbers;
  Index starts = 0;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (!goes_on[i]) start = shard.first_row + rows[i];
    starts += (shard.first_row + rows[i] - start) % longest == 0 ? 1 : 0;
    numbers.of_rows.push_back(starts - 1);
  }
  numbers.count = comm.allreduce(starts);
  numbers.rows = comm.allreduce<Index>(std::ssize(rows));
  comm.sum_before({&starts, 1});
  for (Index& number : numbers.of_rows) number += starts;
  return numbers;
}

std::vector<Run> deal_runs(const comm::Communicator& comm, const data::Shard& shard,
                           const std::vector<Increment>& state, std::span<const Index> rows,
                           Index steps) {
  constexpr Index kFewestRuns = 4;
  const RunNumbers numbers = number_runs(comm, shard, state, rows, steps / kFewestRuns);
  if (!numbers.shows_runs()) return {};
  const Index wanted =
      std::min(std::max(steps * numbers.count / numbers.rows, kFewestRuns), numbers.count);
  const Index width = shard.schema.width;
  const Index length = 1 + width + std::ssize(state);  // a step goes with the number of its run
  comm::ByRank<double> sent;
  comm.agree([&] {
    std::vector<std::vector<double>> by_rank(comm.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Index taken = numbers.of_rows[i] * wanted / numbers.count;
      if (taken == (numbers.of_rows[i] + 1) * wanted / numbers.count) continue;
      std::vector<double>& own = by_rank[taken % comm.size()];
      own.resize(own.size() + length, static_cast<double>(taken));
      const std::span<double> step = std::span(own).last(length - 1);
      read_inputs(shard, rows[i], step.first(width));
      std::copy_n(&shard.targets[rows[i] * state.size()], state.size(), &step[width]);
    }
    for (const std::vector<double>& own : by_rank) {
      sent.ranges.push_back({std::ssize(sent.records), std::ssize(sent.records) + std::ssize(own)});
      sent.records.insert(sent.records.end(), own.begin(), own.end());
    }
  });
  const std::vector<double> received = comm::deliver(comm, sent).records;
  std::vector<Run> runs;
  for (auto step = received.begin(); step != received.end(); step += length) {
    if (step == received.begin() || *step != *(step - length)) runs.emplace_back();
    runs.back().insert(runs.back().end(), step + 1, step + length);
  }
  return runs;
}

}  // namespace bcdnet::model
