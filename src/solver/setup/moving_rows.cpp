#include "solver/setup/moving_rows.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/matrix.hpp"

namespace bcdnet::solver {
namespace {

/// Each rank in turn shows its rows to all, a few megabytes at a time, and each keeps `wanted`.
template <class Value>
void deal_rows(const comm::Communicator& all, std::span<const Index> bounds, comm::Range wanted,
               Index per_row, const std::vector<Value>& mine, std::vector<Value>& kept) {
  if (per_row == 0) return;
  const Index piece_rows = std::max<Index>((Index{4} << 20) / per_row / Index{sizeof(Value)}, 1);
  std::vector<Value> piece;
  all.agree([&] { kept.resize(wanted.size() * per_row); });
  for (int rank = 0; rank < all.size(); ++rank) {
    for (Index first = bounds[rank]; first < bounds[rank + 1]; first += piece_rows) {
      const Index last = std::min(first + piece_rows, bounds[rank + 1]);
      piece.resize((last - first) * per_row);
      if (rank == all.rank())
        std::copy_n(mine.begin() + (first - bounds[rank]) * per_row, piece.size(), piece.begin());
      all.broadcast(std::as_writable_bytes(std::span(piece)), rank);
      const comm::Range both{std::max(first, wanted.begin), std::min(last, wanted.end)};
      if (both.size() <= 0) continue;
      std::copy_n(piece.begin() + (both.begin - first) * per_row, both.size() * per_row,
                  kept.begin() + (both.begin - wanted.begin) * per_row);
    }
  }
}

data::SparseRows deal_sparse_rows(const comm::Communicator& all, std::span<const Index> bounds,
                                  comm::Range wanted, const data::Shard& shard) {
  const data::SparseRows& mine = shard.sparse;
  std::vector<Index> entry_bounds(all.size() + 1);
  entry_bounds[all.rank() + 1] = std::ssize(mine.inputs);
  all.allreduce(std::span(entry_bounds));
  std::partial_sum(entry_bounds.begin(), entry_bounds.end(), entry_bounds.begin());
  std::vector<Index> ends, kept_ends;  // both of each row, among the entries of all ranks
  for (Index row = 0; row < shard.rows; ++row) {
    for (const Index end : {row, row + 1})
      ends.push_back(entry_bounds[all.rank()] + mine.starts[end]);
  }
  deal_rows(all, bounds, wanted, 2, ends, kept_ends);
  const comm::Range entries =
      kept_ends.empty() ? comm::Range{0, 0} : comm::Range{kept_ends.front(), kept_ends.back()};
  data::SparseRows kept;
  for (Index row = 0; row < wanted.size(); ++row)
    kept.starts.push_back(kept_ends[2 * row + 1] - entries.begin);
  deal_rows(all, entry_bounds, entries, 1, mine.inputs, kept.inputs);
  deal_rows(all, entry_bounds, entries, shard.schema.has_sparse_rows() ? 1 : 0, mine.values,
            kept.values);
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
  std::vector<Index> bounds(all.size() + 1);
  bounds[all.rank() + 1] = shard.rows;
  all.allreduce(std::span(bounds));
  std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
  const auto deal = [&](Index per_row, const auto& mine, auto& kept) {
    deal_rows(all, bounds, wanted, per_row, mine, kept);
  };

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
  data::Features common = no_features_of(all.allreduce(type_of(shard), comm::Reduction::max));
  all.agree([&] { append_features(common, shard.features); });
  std::visit(
      [&]<class Values>(const Values& mine) {
        deal(shard.schema.dense_width(), mine, share.features.emplace<Values>());
      },
      common);
  if (!shard.schema.sparse.empty()) share.sparse = deal_sparse_rows(all, bounds, wanted, shard);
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
