#include "solver/setup/splits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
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

/// What a split by chance draws for each row: the survey's lot, or else one of its own.
class Lots {
 public:
  /// Collective. Only rows that are `dealt` get one of their own.
  Lots(const comm::Communicator& comm, const data::Shard& shard, const std::vector<bool>* dealt)
      : sizes_(class_count(shard)), lots_(&shard.survey.lots) {
    if (dealt != nullptr || !shard.survey.has_lots) deal(comm, shard, dealt);
    for (Index row = 0; row < shard.rows; ++row) {
      if (has(row)) sizes_[class_of(row)] = std::max(sizes_[class_of(row)], place(row) + 1);
    }
    comm.allreduce(std::span(sizes_), comm::Reduction::max);
  }
  Lots(const Lots&) = delete;
  Lots& operator=(const Lots&) = delete;

  bool has(Index row) const { return (*lots_)[row] != data::SampleSurvey::kNoLot; }
  Index class_of(Index row) const { return (*lots_)[row] % std::ssize(sizes_); }
  Index place(Index row) const { return (*lots_)[row] / std::ssize(sizes_); }
  Index class_size(Index row) const { return sizes_[class_of(row)]; }

 private:
  void deal(const comm::Communicator& comm, const data::Shard& shard,
            const std::vector<bool>* dealt) {
    const auto is_dealt = [&](Index row) { return dealt == nullptr || (*dealt)[row]; };
    std::vector<Index> places(sizes_.size());
    for (Index row = 0; row < shard.rows; ++row)
      places[shard.class_of(row)] += is_dealt(row) ? 1 : 0;
    comm.sum_before(places);
    own_.assign(shard.rows, data::SampleSurvey::kNoLot);
    for (Index row = 0; row < shard.rows; ++row) {
      const std::int32_t c = shard.class_of(row);
      if (is_dealt(row)) own_[row] = places[c]++ * std::ssize(places) + c;
    }
    lots_ = &own_;
  }

  std::vector<Index> sizes_;
  const std::vector<std::int64_t>* lots_;
  std::vector<std::int64_t> own_;
};

/// The share to hold out of the `unseen` rows, of which a share `known` were recognised as such. As
/// many are held out as the start held out, and `fraction` of the new ones: the rest must train.
double share_of_unseen(const data::Shard& shard, Index unseen, double known, double fraction) {
  if (unseen == shard.total_rows || unseen == 0) return fraction;
  const auto count = static_cast<double>(unseen);
  const auto before = static_cast<double>(shard.survey.held_out_before);
  const double wanted = std::min(fraction * static_cast<double>(shard.total_rows),
                                 before + fraction * std::max(count / known - before, 0.0));
  return std::min(wanted / count, 1.0);
}

std::vector<bool> held_by_chance(const comm::Communicator& comm, const data::Shard& shard,
                                 double fraction, Key key) {
  const Lots lots(comm, shard, nullptr);
  if (shard.survey.has_lots) {
    const auto seen =
        comm.allreduce<Index>(std::ranges::count(shard.survey.lots, data::SampleSurvey::kNoLot));
    fraction =
        share_of_unseen(shard, shard.total_rows - seen, shard.survey.new_rows_with_lots, fraction);
  }
  std::vector<bool> held;
  for (Index row = 0; row < shard.rows; ++row) {
    held.push_back(lots.has(row) && is_held_out(lots.place(row), lots.class_size(row), fraction,
                                                key[lots.class_of(row)]));
  }
  return held;
}

/// Deals out each run of `count` lots of a class, turned at random.
std::vector<int> folds_by_chance(const Lots& lots, Index rows, int count, Key key) {
  std::vector<int> folds(rows, kNoFold);
  for (Index row = 0; row < rows; ++row) {
    if (!lots.has(row)) continue;
    const Index place = lots.place(row);
    folds[row] =
        static_cast<int>((place + key[lots.class_of(row)][place / count].below(count)) % count);
  }
  return folds;
}

bool may_be_seen(const data::Shard& shard, Index row) {
  return shard.survey.has_lots && shard.survey.lots[row] == data::SampleSurvey::kNoLot;
}

struct RowGroup {
  std::int64_t id;
  Index rows;
  std::int64_t first_class;
  double last_time;
  Index taken;  // rows that the start may have seen

  bool is_seen(const data::Shard& shard) const {
    return has_seen_some(taken, rows, shard.survey.new_rows_with_lots);
  }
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
    group.taken += part.taken;
    group.last_time = std::max(group.last_time, part.last_time);
  };
  for (Index row = 0; row < shard.rows; ++row)
    add({shard.groups[row], 1, shard.class_of(row), shard.ordered ? shard.times[row] : 0,
         may_be_seen(shard, row) ? 1 : 0});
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
  Index unseen = 0;
  for (const RowGroup& group : groups) unseen += group.is_seen(shard) ? 0 : group.rows;
  fraction = share_of_unseen(shard, unseen, 1, fraction);
  Index dealt = 0;
  Index held = 0;
  return spread_to_rows(shard, groups, [&](const RowGroup& group) {
    if (group.is_seen(shard)) return false;
    const bool all_alike = held == 0 || held == dealt;
    dealt += group.rows;
    bool holds =
        static_cast<double>(2 * held + group.rows) <= 2 * fraction * static_cast<double>(dealt);
    // Neither side may be empty.
    if (dealt == shard.total_rows && all_alike) holds = held == 0;
    held += holds ? group.rows : 0;
    return holds;
  });
}

/// Each group joins the fold that has the fewest rows so far.
std::vector<int> folds_by_group(const comm::Communicator& comm, const data::Shard& shard, int count,
                                Key key) {
  std::vector<Index> sizes(count);
  return spread_to_rows(shard, shuffled_groups(comm, shard, key), [&](const RowGroup& group) {
    if (group.is_seen(shard)) return kNoFold;
    const auto smallest = std::ranges::min_element(sizes);
    *smallest += group.rows;
    return static_cast<int>(smallest - sizes.begin());
  });
}

/// The latest rows, or each of their groups, stay held out as a whole unless the start has seen
/// some.
void release_seen_rows(const comm::Communicator& comm, const data::Shard& shard, Key key,
                       std::vector<bool>& held) {
  std::vector<bool> seen;
  if (shard.grouped) {
    seen = spread_to_rows(shard, shuffled_groups(comm, shard, key),
                          [&](const RowGroup& group) { return group.is_seen(shard); });
  } else {
    std::array<Index, 2> counts{};  // of the held rows that may be seen, and of all
    for (Index row = 0; row < shard.rows; ++row) {
      seen.push_back(may_be_seen(shard, row));
      counts[0] += held[row] && seen[row] ? 1 : 0;
      counts[1] += held[row] ? 1 : 0;
    }
    comm.allreduce(std::span<Index>(counts));
    if (!has_seen_some(counts[0], counts[1], shard.survey.new_rows_with_lots)) return;
  }
  for (Index row = 0; row < shard.rows; ++row) held[row] = held[row] && !seen[row];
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
  if (shard.survey.has_lots) release_seen_rows(comm, shard, key, held);
  return held;
}

}  // namespace

bool has_seen_some(Index taken, Index rows, double free) {
  constexpr double kClearly = 3;  // standard errors
  const double expected = (1 - free) * static_cast<double>(rows);
  return taken == rows ||
         static_cast<double>(taken) > expected + kClearly * std::sqrt(expected * free);
}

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

std::array<std::vector<Index>, 2> halves_of(const data::Shard& shard, std::span<const Index> rows) {
  const Key key = Key(0, Purpose::validation)[-1];
  std::array<std::vector<Index>, 2> halves;
  for (const Index row : rows) {
    const bool has_lot = shard.survey.has_lots && !may_be_seen(shard, row);
    const Index draw = shard.grouped ? shard.groups[row]
                       : has_lot     ? shard.survey.lots[row]
                                     : shard.first_row + row;
    halves.at(key[draw].below(2)).push_back(row);
  }
  return halves;
}

std::vector<int> folds_of_rows(const comm::Communicator& comm, const data::Shard& shard, int count,
                               std::uint64_t seed) {
  constexpr double kMostOfTheLatest = 0.2;  // no member learns from them
  const Key key(seed, Purpose::validation);
  if (has_fixed_validation(shard)) {
    const double fraction = std::min(1.0 / count, kMostOfTheLatest);
    const std::vector<bool> held = held_out_rows(comm, shard, fraction, seed);
    return folds_by_chance(Lots(comm, shard, &held), shard.rows, count, key);
  }
  if (shard.grouped) return folds_by_group(comm, shard, count, key);
  return folds_by_chance(Lots(comm, shard, nullptr), shard.rows, count, key);
}

}  // namespace bcdnet::solver
