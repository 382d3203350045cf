#include "solver/survey/survey.hpp"

#include <algorithm>
#include <optional>

#include "comm/deliver.hpp"
#include "solver/setup/splits.hpp"
#include "solver/survey/copies.hpp"
#include "solver/survey/noise_targets.hpp"
#include "solver/survey/row_hashes.hpp"

namespace bcdnet::solver {
namespace {

constexpr std::int64_t kUndealt = -2;
constexpr std::int64_t kCopy = -3;  // of an earlier row

/// Finds, for each row, the first row of any rank that has its hash. A hash names the rank at which
/// its rows meet.
class Originals {
 public:
  /// Local. Only the rows that are undealt take part.
  Originals(const comm::Communicator& comm, const std::vector<std::uint64_t>& hashes,
            std::vector<std::int64_t>& lots)
      : comm_(comm), hashes_(hashes), lots_(lots) {
    for (Index row = 0; row < std::ssize(hashes); ++row) {
      if (lots[row] == kUndealt) rows_.push_back(row);
    }
    std::ranges::sort(
        rows_, {}, [&](Index row) { return std::tuple(rank_of(hashes[row]), hashes[row], row); });
  }

  /// Collective. Each later row gets `of_copy(the first row's lot)`.
  template <class OfCopy>
  void tell_copies(OfCopy of_copy) {
    std::vector<Record> firsts;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (opens_hash(i)) firsts.push_back({hashes_[rows_[i]], lots_[rows_[i]]});
    }
    auto sent = comm::ByRank<Record>::of_sorted(std::move(firsts), comm_.size(),
                                                [&](const Record& r) { return rank_of(r.hash); });
    if (comm_.size() > 1) settle_between_ranks(sent, of_copy);
    auto first = sent.records.begin();
    for (std::size_t i = 0; i < rows_.size(); ++i)
      lots_[rows_[i]] = opens_hash(i) ? first++->lot : of_copy(first[-1].lot);
  }

 private:
  struct Record {
    std::uint64_t hash;
    std::int64_t lot;
  };

  std::size_t rank_of(std::uint64_t hash) const { return hash % comm_.size(); }
  bool opens_hash(std::size_t i) const {
    return i == 0 || hashes_[rows_[i]] != hashes_[rows_[i - 1]];
  }

  template <class OfCopy>
  void settle_between_ranks(comm::ByRank<Record>& sent, OfCopy of_copy) const {
    comm::ByRank<Record> met = comm::deliver(comm_, sent);
    std::vector<Record*> order;  // they came in the order of the ranks, which is that of the file
    for (Record& record : met.records) order.push_back(&record);
    std::ranges::sort(order, {}, [](Record* record) { return std::pair(record->hash, record); });
    for (std::size_t i = 1; i < order.size(); ++i) {
      if (order[i]->hash == order[i - 1]->hash) order[i]->lot = of_copy(order[i - 1]->lot);
    }
    comm::send_back(comm_, met, sent);
  }

  const comm::Communicator& comm_;
  const std::vector<std::uint64_t>& hashes_;
  std::vector<std::int64_t>& lots_;
  std::vector<Index> rows_;
};

/// Collective. Numbers the undealt rows of each class in file order.
void number_lots(const comm::Communicator& comm, const data::Shard& shard,
                 std::vector<std::int64_t>& lots) {
  std::vector<Index> places(class_count(shard));
  for (Index row = 0; row < shard.rows; ++row)
    places[shard.class_of(row)] += lots[row] == kUndealt ? 1 : 0;
  comm.sum_before(places);
  for (Index row = 0; row < shard.rows; ++row) {
    const std::int32_t c = shard.class_of(row);
    if (lots[row] == kUndealt) lots[row] = places[c]++ * std::ssize(places) + c;
  }
}

}  // namespace

data::SampleSurvey survey_samples(const comm::Communicator& comm, const data::Shard& shard,
                                  const model::Model* start) {
  data::SampleSurvey survey;
  survey.noise_targets = find_noise_targets(comm, shard);
  if (shard.given_validation > 0) return survey;

  std::vector<std::uint64_t> hashes;
  if (!shard.grouped && !shard.ordered) {  // else the user has said what new data will be like
    comm.agree([&] { hashes = row_hashes(shard, Digits::all); });
    survey.has_copies = exceeds_chance(comm, shard, count_copies(comm, hashes, hashes, 1));
    if (!survey.has_copies) hashes = {};
  }
  survey.has_lots = survey.has_copies || start != nullptr;
  if (!survey.has_lots) return survey;

  std::optional<Originals> originals;
  comm.agree([&] {
    survey.lots.assign(shard.rows, kUndealt);
    if (start != nullptr) {
      const std::vector<std::uint64_t> rounded = row_hashes(shard, Digits::of_floats);
      for (Index row = 0; row < shard.rows; ++row) {
        if (start->seen_rows.may_hold(rounded[row])) survey.lots[row] = data::SampleSurvey::kNoLot;
      }
      survey.new_rows_with_lots = start->seen_rows.free_share();
      survey.held_out_before = start->seen_rows.held_out;
    }
    originals.emplace(comm, hashes, survey.lots);
  });
  if (survey.has_copies) originals->tell_copies([](std::int64_t /*lot*/) { return kCopy; });
  number_lots(comm, shard, survey.lots);
  if (survey.has_copies) originals->tell_copies([](std::int64_t lot) { return lot; });
  return survey;
}

}  // namespace bcdnet::solver
