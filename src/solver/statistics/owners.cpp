#include "solver/statistics/owners.hpp"

#include <algorithm>
#include <utility>

namespace bcdnet::solver {
namespace {

/// Each further owner costs messages, and must read both metrics whole.
int useful_owners(Index inputs, Index outputs) {
  constexpr double kLeastFlops = 1e6;
  constexpr Index kLeastRows = 16;
  const auto by_work = static_cast<Index>(solving_flops(inputs, outputs) / kLeastFlops);
  return static_cast<int>(std::max<Index>(std::min(by_work, outputs / kLeastRows), 1));
}

/// Gives rank after rank to the large layer whose owners have the most to do.
std::vector<int> owner_counts(std::span<const Index> widths, std::span<const double> costs,
                              int ranks) {
  const std::size_t layers = costs.size();
  std::vector<int> counts(layers, 1), useful;
  for (std::size_t l = 0; l < layers; ++l)
    useful.push_back(useful_owners(widths[l], widths[l + 1]));
  const auto large = std::ranges::count_if(useful, [](int count) { return count > 1; });
  for (auto spare = ranks - large; spare > 0; --spare) {
    std::size_t busiest = layers;
    for (std::size_t l = 0; l < layers; ++l) {
      if (counts[l] < useful[l] &&
          (busiest == layers || costs[l] / counts[l] > costs[busiest] / counts[busiest]))
        busiest = l;
    }
    if (busiest == layers) break;
    ++counts[busiest];
  }
  return counts;
}

}  // namespace

double solving_flops(Index inputs, Index outputs) {
  return 2 * static_cast<double>(outputs * (inputs + 1)) * static_cast<double>(inputs + outputs);
}

std::vector<Seats> deal_layers(std::span<const Index> widths, int ranks, Solve solve,
                               bool spares_first) {
  const std::size_t layers = widths.size() - 1;
  std::vector<double> costs;
  for (std::size_t l = 0; l < layers; ++l) costs.push_back(solving_flops(widths[l], widths[l + 1]));
  const std::vector<int> counts =
      solve == Solve::distributed ? owner_counts(widths, costs, ranks) : std::vector(layers, 1);
  int in_teams = 0;
  for (const int count : counts) in_teams += count > 1 ? count : 0;

  std::vector<Seats> seats(layers);
  std::vector<double> loads(std::min<std::size_t>(ranks, 1 + in_teams + layers));
  loads.front() = spares_first ? 1 : 0;
  int next = spares_first && in_teams < ranks ? 1 : 0;
  std::vector<std::size_t> whole_layers;
  for (std::size_t l = 0; l < layers; ++l) {
    if (counts[l] == 1) {
      whole_layers.push_back(l);
      continue;
    }
    seats[l] = {next, counts[l]};
    for (int i = 0; i < counts[l]; ++i) loads[next++] += costs[l] / counts[l];
  }
  std::ranges::stable_sort(whole_layers, std::greater(), [&](std::size_t l) { return costs[l]; });
  for (const std::size_t l : whole_layers) {
    const auto idlest = std::ranges::min_element(loads);
    seats[l].first = static_cast<int>(idlest - loads.begin());
    *idlest += costs[l];
  }
  return seats;
}

Owners::Owners(comm::Communicator comm, Solve solve, model::Layout layout)
    : comm_(std::move(comm)),
      layout_(std::move(layout)),
      is_replicated_(solve == Solve::replicated),
      rows_(layout_.layers()),
      parts_(layout_.layers() + 1) {}

Owners Owners::of_network(const comm::Communicator& comm, Solve solve, const model::Layout& layout,
                          Index table_rows) {
  Owners owners(comm, solve, layout);
  const int head = layout.layers() - 1;
  owners.deal(0, head, solve, true);
  // The head's factorisation is nearly all of its work, and sharing out rows would not divide it.
  const int root = 0;
  owners.give(head, {&root, 1});
  owners.table_rows_ = table_rows;
  for (int rank = 0; rank < comm.size() && table_rows > 0; ++rank) {
    const comm::Range rows = owners.table_rows(rank);
    const comm::Range numbers{layout.size() + rows.begin * layout.outputs(0),
                              layout.size() + rows.end * layout.outputs(0)};
    owners.parts_.back().push_back({numbers.begin, numbers.end, rank});
    if (rank == comm.rank()) owners.own_.push_back(numbers);
  }
  return owners;
}

Owners Owners::of_layer(const comm::Communicator& comm, Solve solve, const model::Layout& layout,
                        int layer) {
  Owners owners(comm, solve, layout);
  owners.deal(layer, layer + 1, solve, false);
  return owners;
}

void Owners::deal(int first, int last, Solve solve, bool spares_first) {
  std::vector<Index> widths;
  for (int l = first; l <= last; ++l) widths.push_back(layout_.inputs(l));
  const std::vector<int> ranks = comm_.ranks_by_lane();
  int layer = first;
  for (const Seats& seats : deal_layers(widths, comm_.size(), solve, spares_first))
    give(layer++, std::span(ranks).subspan(seats.first, seats.count));
}

void Owners::give(int layer, std::span<const int> ranks) {
  const int me = comm_.rank();
  if (is_replicated_) ranks = {&me, 1};
  const auto start_of = [&](Index row) {
    return layout_.offset(layer) + row * (layout_.inputs(layer) + 1);
  };
  for (int i = 0; i < std::ssize(ranks); ++i) {
    const comm::Range rows =
        comm::even_share(layout_.outputs(layer), i, static_cast<int>(ranks.size()));
    if (!is_replicated_)
      parts_[layer].push_back({start_of(rows.begin), start_of(rows.end), ranks[i]});
    if (ranks[i] != me) continue;
    rows_[layer] = rows;
    own_.push_back({start_of(rows.begin), start_of(rows.end)});
  }
}

int Owners::keeper(int layer, std::size_t from_end) const {
  if (is_replicated_) return comm_.rank();
  const std::vector<comm::Part>& parts = parts_[layer];
  return parts[parts.size() - std::min(from_end, parts.size())].owner;
}

}  // namespace bcdnet::solver
