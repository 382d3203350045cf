#include "job/runs/next_rows.hpp"

#include <fmt/format.h>

#include <numeric>
#include <unordered_map>

#include "bcdnet/errors.hpp"
#include "comm/deliver.hpp"
#include "linalg/matrix.hpp"

namespace bcdnet::job {
namespace {

constexpr Index kNowhere = -1;

/// For each row, the pair that it begins and the pair that it ends.
struct PairPlaces {
  std::vector<Index> as_input, as_target;
  Index total = 0;
};

/// Collective. The groups follow one another as they first appear.
PairPlaces pair_places(const comm::Communicator& comm, const data::Shard& shard) {
  struct Part {
    std::int64_t group;
    Index rows;
    Index rank;
  };
  std::vector<Part> own;
  std::unordered_map<std::int64_t, std::size_t> places;
  for (const std::int64_t group : shard.groups) {
    const auto [place, is_new] = places.try_emplace(group, own.size());
    if (is_new) own.push_back({group, 0, comm.rank()});
    ++own[place->second].rows;
  }
  struct Group {
    Index rows = 0;
    Index rows_before = 0;  // this rank's next
    Index first_pair = kNowhere;
  };
  const std::vector<Part> parts = comm::concatenated<Part>(comm, own);
  std::unordered_map<std::int64_t, Group> groups;
  for (const Part& part : parts) {
    groups[part.group].rows += part.rows;
    groups[part.group].rows_before += part.rank < comm.rank() ? part.rows : 0;
  }
  PairPlaces pairs;
  for (const Part& part : parts) {
    Group& group = groups[part.group];
    if (group.first_pair == kNowhere)
      group.first_pair = std::exchange(pairs.total, pairs.total + group.rows - 1);
  }
  for (const std::int64_t id : shard.groups) {
    Group& group = groups[id];
    const Index step = group.rows_before++;
    pairs.as_input.push_back(step + 1 < group.rows ? group.first_pair + step : kNowhere);
    pairs.as_target.push_back(step > 0 ? group.first_pair + step - 1 : kNowhere);
  }
  return pairs;
}

/// Sends each row to its place among `total`, which the ranks share evenly.
class RowScatter {
 public:
  /// Collective.
  RowScatter(const comm::Communicator& comm, const std::vector<Index>& places, Index total)
      : comm_(comm) {
    for (Index row = 0; row < std::ssize(places); ++row) {
      if (places[row] != kNowhere) order_.push_back(row);
    }
    std::ranges::sort(order_, {}, [&](Index row) { return places[row]; });
    comm::ByRank<Index> sent;
    for (const Index row : order_) sent.records.push_back(places[row]);
    const auto first_from = [&](Index place) {
      return std::ranges::lower_bound(sent.records, place) - sent.records.begin();
    };
    for (int rank = 0; rank < comm.size(); ++rank) {
      const comm::Range share = comm::even_share(total, rank, comm.size());
      sent.ranges.push_back({first_from(share.begin), first_from(share.end)});
    }
    to_ = sent.ranges;
    received_ = comm::deliver(comm, sent);
    for (Index& place : received_.records)
      place -= comm::even_share(total, comm.rank(), comm.size()).begin;
  }

  /// Collective. Takes the values, to free them early.
  template <class Value>
  std::vector<Value> operator()(Index per_row, std::vector<Value> values) const {
    std::vector<Value> moving;
    comm_.agree([&] {
      moving.reserve(order_.size() * per_row);
      for (const Index row : order_)
        std::copy_n(&values[row * per_row], per_row, std::back_inserter(moving));
      values.resize(received_.records.size() * per_row);
    });
    comm_.all_to_all(moving.data(), to_, values.data(), received_.ranges, per_row * sizeof(Value));
    comm_.agree([&] { moving.resize(values.size()); });
    for (std::size_t i = 0; i < received_.records.size(); ++i)
      std::copy_n(&values[i * per_row], per_row, &moving[received_.records[i] * per_row]);
    return moving;
  }

 private:
  const comm::Communicator& comm_;
  std::vector<Index> order_;  // in which the rows leave
  std::vector<comm::Range> to_;
  comm::ByRank<Index> received_;  // the places here, in the order of arrival
};

/// Collective. So that a message still names a row's file and line.
void move_origins(const comm::Communicator& comm, const RowScatter& scatter, Index first_row,
                  data::Shard& shard) {
  const auto before = data::gather_origins(comm, shard.origins, shard.first_row);
  std::vector<Index> sources(shard.rows);
  std::iota(sources.begin(), sources.end(), shard.first_row);
  sources = scatter(1, std::move(sources));
  shard.origins = before ? data::origins_of_rows(*before, sources) : data::Origins();
  shard.names_origins = before != nullptr;
  shard.all_origins = before ? data::gather_origins(comm, shard.origins, first_row) : nullptr;
}

}  // namespace

PairedRows pair_with_next_rows(const comm::Communicator& comm, data::Shard rows,
                               const std::vector<Index>& state, const std::vector<double>* clock) {
  const PairPlaces places = pair_places(comm, rows);
  if (places.total == 0)
    throw InputError(fmt::format("{}{}--advance: no group has two rows, so no row has a next one",
                                 rows.path, rows.path.empty() ? "" : ": "));
  const RowScatter as_input(comm, places.as_input, places.total);
  const RowScatter as_target(comm, places.as_target, places.total);
  PairedRows paired{std::move(rows), {}};
  data::Shard& shard = paired.shard;
  comm.agree([&] {
    for (Index row = 0; row < shard.rows; ++row) {
      for (const Index input : state) shard.targets.push_back(shard.feature(row, input));
    }
  });
  shard.targets = as_target(std::ssize(state), std::move(shard.targets));
  std::visit([&](auto& x) { x = as_input(shard.schema.width, std::move(x)); }, shard.features);
  shard.groups = as_input(1, std::move(shard.groups));
  if (shard.weighted) shard.weights = as_input(1, std::move(shard.weights));
  if (shard.ordered) shard.times = as_input(1, std::move(shard.times));
  if (clock != nullptr) {
    paired.step_lengths = as_target(1, *clock);
    std::ranges::transform(paired.step_lengths, as_input(1, *clock), paired.step_lengths.begin(),
                           std::minus());
  }
  const comm::Range own = comm::even_share(places.total, comm.rank(), comm.size());
  move_origins(comm, as_input, own.begin, shard);
  shard.rows = own.size();
  shard.first_row = own.begin;
  shard.total_rows = places.total;
  shard.labelled = true;
  return paired;
}

}  // namespace bcdnet::job
