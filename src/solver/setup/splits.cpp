#include "solver/setup/splits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <unordered_map>

#include "bcdnet/errors.hpp"
#include "linalg/matrix.hpp"
#include "model/scoring/quantile.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

/// Cuts a class, in file order, into as many strata as it gives samples, and draws one from each.
bool is_held_out(Index position, Index class_size, double fraction, Key key) {
  const Index strata =
      std::min<Index>(std::llround(fraction * static_cast<double>(class_size)), class_size - 1);
  if (strata == 0) return false;
  __extension__ using Wide = __int128;
  const auto stratum = static_cast<Index>(Wide{position} * strata / class_size);
  const auto start = [&](Index s) {
    return static_cast<Index>((Wide{s} * class_size + strata - 1) / strata);
  };
  return position == start(stratum) + key[stratum].below(start(stratum + 1) - start(stratum));
}

std::vector<bool> held_by_chance(const comm::Communicator& comm, const data::Shard& shard,
                                 double fraction, Key key) {
  std::vector<Index> sizes(class_count(shard));
  for (Index row = 0; row < shard.rows; ++row) ++sizes[shard.class_of(row)];
  std::vector<Index> positions = sizes;
  comm.allreduce(std::span(sizes));
  comm.sum_before(positions);
  std::vector<bool> held;
  for (Index row = 0; row < shard.rows; ++row) {
    const std::int32_t c = shard.class_of(row);
    held.push_back(is_held_out(positions[c]++, sizes[c], fraction, key[c]));
  }
  return held;
}

/// Deals out each run of `count` rows of a class, turned at random.
std::vector<int> folds_by_chance(const comm::Communicator& comm, const data::Shard& shard,
                                 const std::vector<bool>& dealt, int count, Key key) {
  std::vector<Index> positions(class_count(shard));
  for (Index row = 0; row < shard.rows; ++row) positions[shard.class_of(row)] += dealt[row] ? 1 : 0;
  comm.sum_before(positions);
  std::vector<int> folds(shard.rows, kNoFold);
  for (Index row = 0; row < shard.rows; ++row) {
    if (!dealt[row]) continue;
    const std::int32_t c = shard.class_of(row);
    const Index position = positions[c]++;
    folds[row] = static_cast<int>((position + key[c][position / count].below(count)) % count);
  }
  return folds;
}

struct RowGroup {
  std::int64_t id;
  Index rows;
  std::int64_t first_class;
  double last_time;
};

/// The groups of all ranks: class by class, so that dealing them out in turn shares every class,
/// and otherwise shuffled.
std::vector<RowGroup> shuffled_groups(const comm::Communicator& comm, const data::Shard& shard,
                                      Key key) {
  std::vector<RowGroup> groups;
  std::unordered_map<std::int64_t, std::size_t> places;
  const auto add = [&](const RowGroup& part) {
    const auto [place, is_new] = places.try_emplace(part.id, groups.size());
    if (is_new) return groups.push_back(part);
    RowGroup& group = groups[place->second];
    group.rows += part.rows;
    group.last_time = std::max(group.last_time, part.last_time);
  };
  for (Index row = 0; row < shard.rows; ++row)
    add({shard.groups[row], 1, shard.class_of(row), shard.ordered ? shard.times[row] : 0});
  const std::string mine(reinterpret_cast<const char*>(groups.data()),
                         std::span(groups).size_bytes());
  groups.clear();
  places.clear();
  for (const std::string& bytes : comm.all_gather(mine)) {
    for (std::size_t at = 0; at < bytes.size(); at += sizeof(RowGroup)) {
      RowGroup part{};
      std::memcpy(&part, bytes.data() + at, sizeof part);
      add(part);
    }
  }
  if (groups.size() < 2) throw InputError("--group: all rows are of one group");
  std::ranges::sort(groups, {}, [&](const RowGroup& group) {
    return std::tuple(group.first_class, key[group.id].uniform(), group.id);
  });
  return groups;
}

/// Gives each row what `of_group` returns for its group. That is called on them in turn.
template <class OfGroup>
auto spread_to_rows(const data::Shard& shard, const std::vector<RowGroup>& groups,
                    OfGroup of_group) {
  using Value = decltype(of_group(groups.front()));
  std::unordered_map<std::int64_t, Value> values;
  for (const RowGroup& group : groups) values[group.id] = of_group(group);
  std::vector<Value> of_rows;
  for (const std::int64_t id : shard.groups) of_rows.push_back(values.at(id));
  return of_rows;
}

/// A group is held out if that brings the share so far nearer to `fraction`.
std::vector<bool> held_by_group(const comm::Communicator& comm, const data::Shard& shard,
                                double fraction, Key key) {
  const std::vector<RowGroup> groups = shuffled_groups(comm, shard, key);
  Index seen = 0;
  Index held = 0;
  return spread_to_rows(shard, groups, [&](const RowGroup& group) {
    const bool all_alike = held == 0 || held == seen;
    seen += group.rows;
    bool holds =
        static_cast<double>(2 * held + group.rows) <= 2 * fraction * static_cast<double>(seen);
    if (seen == shard.total_rows && all_alike) holds = held == 0;  // neither side may be empty
    held += holds ? group.rows : 0;
    return holds;
  });
}

/// Each group joins the fold that has the fewest rows so far.
std::vector<int> folds_by_group(const comm::Communicator& comm, const data::Shard& shard, int count,
                                Key key) {
  std::vector<Index> sizes(count);
  return spread_to_rows(shard, shuffled_groups(comm, shard, key), [&](const RowGroup& group) {
    const auto smallest = std::ranges::min_element(sizes);
    *smallest += group.rows;
    return static_cast<int>(smallest - sizes.begin());
  });
}

/// Rows of one time stay together, and a group's time is that of its last row.
std::vector<bool> held_by_time(const comm::Communicator& comm, const data::Shard& shard,
                               double fraction, Key key) {
  const std::vector<double> times =
      shard.grouped ? spread_to_rows(shard, shuffled_groups(comm, shard, key),
                                     [](const RowGroup& group) { return group.last_time; })
                    : shard.times;
  std::vector<model::Weighted> all;
  for (const double time : times) all.push_back({time, 1});
  const double cut = model::quantiles_of(comm, {std::move(all)}, 1 - fraction).front();
  const auto count = [&](auto test) {
    return comm.allreduce<Index>(std::ranges::count_if(times, test));
  };
  const bool cut_is_last = count([=](double time) { return time > cut; }) == 0;
  if (cut_is_last && count([=](double time) { return time < cut; }) == 0) {
    throw InputError(fmt::format("--order-by: no {} than another",
                                 shard.grouped ? "group ends later" : "row is later"));
  }
  std::vector<bool> held;
  for (const double time : times) held.push_back(cut_is_last ? time == cut : time > cut);
  return held;
}

}  // namespace

std::vector<bool> held_out_rows(const comm::Communicator& comm, const data::Shard& shard,
                                double fraction, std::uint64_t seed) {
  if (shard.given_validation > 0 || fraction == 0) {
    std::vector<bool> held;
    for (Index row = 0; row < shard.rows; ++row)
      held.push_back(shard.first_row + row >= shard.total_rows - shard.given_validation);
    return held;
  }
  const auto hold = shard.ordered ? held_by_time : shard.grouped ? held_by_group : held_by_chance;
  return hold(comm, shard, fraction, Key(seed, Purpose::validation));
}

std::vector<int> folds_of_rows(const comm::Communicator& comm, const data::Shard& shard, int count,
                               std::uint64_t seed) {
  constexpr double kMostOfTheLatest = 0.2;  // no member learns from them
  const Key key(seed, Purpose::validation);
  if (has_fixed_validation(shard)) {
    const double fraction = std::min(1.0 / count, kMostOfTheLatest);
    return folds_by_chance(comm, shard, held_out_rows(comm, shard, fraction, seed), count, key);
  }
  if (shard.grouped) return folds_by_group(comm, shard, count, key);
  return folds_by_chance(comm, shard, std::vector<bool>(shard.rows, true), count, key);
}

}  // namespace bcdnet::solver
