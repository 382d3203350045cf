#include "solver/setup/moving_rows.hpp"

#include <algorithm>
#include <cmath>

#include "comm/deliver.hpp"
#include "linalg/matrix.hpp"

namespace bcdnet::solver {
namespace {

/// Takes the rows that the ranks hold, one rank's after another's, to the ranks that want them.
class Dealer {
 public:
  /// Collective.
  Dealer(const comm::Communicator& all, Index held, comm::Range wanted)
      : all_(all), wanted_rows_(wanted.size()) {
    struct Hand {
      Index held;
      comm::Range wanted;
    };
    const Hand own{held, wanted};
    const std::vector<Hand> hands = comm::concatenated<Hand>(all, {&own, 1});
    std::vector<Index> counts;
    for (const Hand& hand : hands) counts.push_back(hand.held);
    const std::vector<comm::Range> places = comm::consecutive_ranges(counts);
    const auto within = [](comm::Range whole, comm::Range other) {
      const comm::Range both = comm::overlap(whole, other);
      return comm::Range{both.begin - whole.begin, both.end - whole.begin};
    };
    for (int rank = 0; rank < all.size(); ++rank) {
      to_.push_back(within(places[all.rank()], hands[rank].wanted));
      from_.push_back(within(wanted, places[rank]));
    }
  }

  /// Collective.
  template <class Value>
  void operator()(Index per_row, const std::vector<Value>& mine, std::vector<Value>& kept) const {
    if (per_row == 0) return;
    all_.agree([&] { kept.resize(wanted_rows_ * per_row); });
    all_.all_to_all(mine.data(), to_, kept.data(), from_, per_row * sizeof(Value));
  }

 private:
  const comm::Communicator& all_;
  Index wanted_rows_;
  std::vector<comm::Range> to_, from_;
};

data::SparseRows deal_sparse_rows(const comm::Communicator& all, const Dealer& deal_rows,
                                  const data::Shard& shard) {
  const data::SparseRows& mine = shard.sparse;
  Index first_entry = std::ssize(mine.inputs);
  all.sum_before({&first_entry, 1});
  std::vector<Index> ends, kept_ends;  // both of each row, among the entries of all ranks
  for (Index row = 0; row < shard.rows; ++row) {
    for (const Index end : {row, row + 1}) ends.push_back(first_entry + mine.starts[end]);
  }
  deal_rows(2, ends, kept_ends);
  const comm::Range entries =
      kept_ends.empty() ? comm::Range{0, 0} : comm::Range{kept_ends.front(), kept_ends.back()};
  data::SparseRows kept;
  for (std::size_t end = 1; end < kept_ends.size(); end += 2)
    kept.starts.push_back(kept_ends[end] - entries.begin);
  const Dealer deal_entries(all, std::ssize(mine.inputs), entries);
  deal_entries(1, mine.inputs, kept.inputs);
  deal_entries(shard.schema.has_sparse_rows() ? 1 : 0, mine.values, kept.values);
  return kept;
}

/// `type` is an index into data::Features.
data::Features no_features_of(Index type) {
  if (type == 1) return std::vector<std::int16_t>();
  if (type == 2) return std::vector<float>();
  if (type == 3) return std::vector<double>();
  return std::vector<std::uint8_t>();
}

template <class To, class From>
void append_to(To& to, const From& from) {
  to.insert(to.end(), from.begin(), from.end());
}

void append_features(data::Features& to, const data::Features& from) {
  std::visit([](auto& longer, const auto& more) { append_to(longer, more); }, to, from);
}

Index derivatives_per_row(const data::Shard& shard) {
  return shard.has_derivatives ? shard.schema.outputs() * shard.schema.width : 0;
}

Index type_of(const data::Shard& shard) { return static_cast<Index>(shard.features.index()); }

}  // namespace

data::Shard take_rows(const comm::Communicator& all, const data::Shard& shard, comm::Range wanted) {
  const Dealer deal(all, shard.rows, wanted);
  data::Shard share;
  share.schema = shard.schema;
  share.path = shard.path;
  share.rows = wanted.size();
  share.first_row = wanted.begin;
  share.total_rows = shard.total_rows;
  share.has_missing_targets = shard.has_missing_targets;
  share.weighted = shard.weighted;
  share.has_derivatives = shard.has_derivatives;
  share.grouped = shard.grouped;
  share.ordered = shard.ordered;
  share.given_validation = shard.given_validation;
  // Ranks may store their features in different types; all take the widest.
  data::Features widened = no_features_of(all.allreduce(type_of(shard), comm::Reduction::max));
  const bool is_widest = widened.index() == shard.features.index();
  all.agree([&] {
    if (!is_widest) append_features(widened, shard.features);
  });
  std::visit(
      [&]<class Values>(const Values& mine) {
        deal(shard.schema.dense_width(), mine, share.features.emplace<Values>());
      },
      is_widest ? shard.features : widened);
  if (!shard.schema.sparse.empty()) share.sparse = deal_sparse_rows(all, deal, shard);
  deal(shard.schema.labels.empty() ? 0 : 1, shard.classes, share.classes);
  deal(std::ssize(shard.schema.targets), shard.targets, share.targets);
  deal(shard.weighted ? 1 : 0, shard.weights, share.weights);
  deal(derivatives_per_row(shard), shard.derivatives, share.derivatives);
  deal(shard.grouped ? 1 : 0, shard.groups, share.groups);
  deal(shard.ordered ? 1 : 0, shard.times, share.times);
  share.survey = shard.survey;
  deal(shard.survey.has_lots ? 1 : 0, shard.survey.lots, share.survey.lots);
  return share;
}

data::Shard with_validation_rows(const comm::Communicator& comm, const data::Shard& train,
                                 const data::Shard& validation) {
  data::Shard both;
  both.schema = train.schema;
  both.path = train.path;
  both.total_rows = train.total_rows + validation.total_rows;
  both.given_validation = validation.total_rows;
  both.has_missing_targets = train.has_missing_targets || validation.has_missing_targets;
  both.weighted = train.weighted || validation.weighted;
  both.has_derivatives = train.has_derivatives;
  both.features = no_features_of(
      comm.allreduce(std::max(type_of(train), type_of(validation)), comm::Reduction::max));
  const comm::Range mine = comm::even_share(both.total_rows, comm.rank(), comm.size());
  both.first_row = mine.begin;
  Index start = 0;
  for (const data::Shard* source : {&train, &validation}) {
    const auto within = [&](Index row) {
      return std::clamp<Index>(row - start, 0, source->total_rows);
    };
    const data::Shard part = take_rows(comm, *source, {within(mine.begin), within(mine.end)});
    start += source->total_rows;
    both.rows += part.rows;
    comm.agree([&] {
      append_features(both.features, part.features);
      for (Index row = 0; row < part.sparse.rows(); ++row) both.sparse.append_row(part.sparse, row);
      append_to(both.classes, part.classes);
      append_to(both.targets, part.targets);
      append_to(both.weights, part.weights);
      if (both.weighted) both.weights.resize(both.rows, 1);
      append_to(both.derivatives, part.derivatives);
      both.derivatives.resize(both.rows * derivatives_per_row(both), NAN);
    });
  }
  return both;
}

}  // namespace bcdnet::solver
