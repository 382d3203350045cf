#include "solver/survey/survey.hpp"

#include <algorithm>
#include <optional>

#include "solver/setup/splits.hpp"
#include "solver/survey/copies.hpp"
#include "solver/survey/noise_targets.hpp"
#include "solver/survey/row_hashes.hpp"

namespace bcdnet::solver {
namespace {

struct HashedLot {
  std::uint64_t hash;
  std::int64_t lot;
};

/// Numbers the lots in file order, so the ranks take turns.
class LotDealer {
 public:
  /// Without `hashes`, every row is a lot of its own.
  LotDealer(const data::Shard& shard, const std::vector<std::uint64_t>& hashes,
            std::vector<std::int64_t>& lots)
      : shard_(shard), hashes_(hashes), lots_(lots), places_(class_count(shard)) {
    by_hash_.reserve(hashes.size());
    for (Index row = 0; row < std::ssize(hashes); ++row) {
      if (lots[row] == kUndealt) by_hash_.push_back(row);
    }
    std::ranges::sort(by_hash_, {}, [&](Index row) { return std::pair(hashes[row], row); });
  }

  static constexpr std::int64_t kUndealt = -2;

  void deal(const comm::Communicator& comm) {
    for (int rank = 0; rank < comm.size(); ++rank) {
      if (rank == comm.rank()) deal_own_rows();
      if (rank + 1 == comm.size()) return;
      comm.broadcast(std::as_writable_bytes(std::span(places_)), rank);
      show_lots(comm, rank);
    }
  }

 private:
  void deal_own_rows() {
    std::vector<bool> is_copy(shard_.rows);
    for (std::size_t i = 1; i < by_hash_.size(); ++i)
      is_copy[by_hash_[i]] = hashes_[by_hash_[i]] == hashes_[by_hash_[i - 1]];
    for (Index row = 0; row < shard_.rows; ++row) {
      if (lots_[row] != kUndealt || is_copy[row]) continue;
      const std::int32_t c = shard_.class_of(row);
      lots_[row] = places_[c]++ * std::ssize(places_) + c;
    }
    for (std::size_t i = 1; i < by_hash_.size(); ++i) {
      if (is_copy[by_hash_[i]]) lots_[by_hash_[i]] = lots_[by_hash_[i - 1]];
    }
  }

  /// A megabyte at a time, in order of their hashes. Later ranks give these lots to their copies.
  void show_lots(const comm::Communicator& comm, int rank) {
    constexpr Index kPiece = 1 << 16;
    Index count = std::ssize(by_hash_);
    comm.broadcast(std::as_writable_bytes(std::span(&count, 1)), rank);
    auto own = by_hash_.begin();
    for (Index first = 0; first < count; first += kPiece) {
      std::vector<HashedLot> piece(std::min(kPiece, count - first));
      for (Index i = 0; rank == comm.rank() && i < std::ssize(piece); ++i)
        piece[i] = {hashes_[by_hash_[first + i]], lots_[by_hash_[first + i]]};
      comm.broadcast(std::as_writable_bytes(std::span(piece)), rank);
      if (comm.rank() <= rank) continue;
      for (const auto& [hash, lot] : piece) {
        for (; own != by_hash_.end() && hashes_[*own] <= hash; ++own) {
          if (hashes_[*own] == hash) lots_[*own] = lot;
        }
      }
    }
  }

  const data::Shard& shard_;
  const std::vector<std::uint64_t>& hashes_;
  std::vector<std::int64_t>& lots_;
  std::vector<Index> places_;  // of each class's next lot
  std::vector<Index> by_hash_;
};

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

  std::optional<LotDealer> dealer;
  comm.agree([&] {
    survey.lots.assign(shard.rows, LotDealer::kUndealt);
    if (start != nullptr) {
      const std::vector<std::uint64_t> rounded = row_hashes(shard, Digits::of_floats);
      for (Index row = 0; row < shard.rows; ++row) {
        if (start->seen_rows.may_hold(rounded[row])) survey.lots[row] = data::SampleSurvey::kNoLot;
      }
      survey.new_rows_with_lots = start->seen_rows.free_share();
      survey.held_out_before = start->seen_rows.held_out;
    }
    dealer.emplace(shard, hashes, survey.lots);
  });
  dealer->deal(comm);
  return survey;
}

}  // namespace bcdnet::solver
