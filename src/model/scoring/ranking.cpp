#include "model/scoring/ranking.hpp"

#include <algorithm>
#include <numeric>

#include "comm/deliver.hpp"

namespace bcdnet::model {
namespace {

/// So that no rank is sent all the samples of a score that many share.
void sort_and_merge_ties(std::vector<Ranked>& samples) {
  std::ranges::sort(samples, {}, &Ranked::margin);
  std::size_t kept = 0;
  for (const Ranked& sample : samples) {
    if (kept > 0 && samples[kept - 1].margin == sample.margin) {
      samples[kept - 1].negative += sample.negative;
      samples[kept - 1].positive += sample.positive;
    } else {
      samples[kept++] = sample;
    }
  }
  samples.resize(kept);
}

/// Ascending, from every rank. Each takes other quantiles, since their samples may be much alike.
std::vector<double> typical_margins(const comm::Communicator& comm,
                                    const std::vector<Ranked>& sorted) {
  constexpr std::size_t kPerRank = 16;
  const std::size_t ranks = comm.size();
  std::vector<double> own;
  for (std::size_t i = 0; i < kPerRank && !sorted.empty(); ++i)
    own.push_back(sorted[sorted.size() * (i * ranks + comm.rank()) / (kPerRank * ranks)].margin);
  std::vector<double> all = comm::concatenated<double>(comm, own);
  std::ranges::sort(all);
  return all;
}

}  // namespace

double weight_of_ordered_pairs(const comm::Communicator& comm, std::vector<Ranked> samples) {
  sort_and_merge_ties(samples);
  const std::vector<double> typical = typical_margins(comm, samples);
  const auto rank_of = [&](const Ranked& sample) {
    const auto below = std::ranges::lower_bound(typical, sample.margin) - typical.begin();
    return below * comm.size() / (std::ssize(typical) + 1);
  };
  if (comm.size() > 1) {
    const auto sent = comm::ByRank<Ranked>::of_sorted(std::move(samples), comm.size(), rank_of);
    samples = comm::deliver(comm, sent).records;
    sort_and_merge_ties(samples);
  }

  std::vector<double> negatives(comm.size());
  for (const Ranked& sample : samples) negatives[comm.rank()] += sample.negative;
  comm.allreduce(std::span(negatives));
  double below = std::accumulate(negatives.begin(), negatives.begin() + comm.rank(), 0.0);
  double pairs = 0;
  for (const Ranked& sample : samples) {
    pairs += sample.positive * (below + sample.negative / 2);
    below += sample.negative;
  }
  return comm.allreduce(pairs);
}

}  // namespace bcdnet::model
