// Records that move between ranks.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "comm/sharding.hpp"

namespace bcdnet::comm {

/// Records in order of the ranks that they go to, or have come from.
template <class Record>
struct ByRank {
  std::vector<Record> records;
  std::vector<Range> ranges;  // of each rank's

  /// `records` must be in order of `rank_of`.
  template <class RankOf>
  static ByRank of_sorted(std::vector<Record> records, int ranks, RankOf rank_of) {
    std::vector<std::int64_t> counts(ranks);
    for (const Record& record : records) ++counts[rank_of(record)];
    return {std::move(records), consecutive_ranges(counts)};
  }
};

/// Collective. Sends each rank its records, and returns those that this rank was sent.
template <class Record>
ByRank<Record> deliver(const Communicator& comm, const ByRank<Record>& sent) {
  std::vector<std::int64_t> counts;
  for (const Range& range : sent.ranges) counts.push_back(range.size());
  ByRank<Record> received{{}, consecutive_ranges(comm.all_to_all(counts))};
  received.records.resize(received.ranges.back().end);
  comm.all_to_all(sent.records.data(), sent.ranges, received.records.data(), received.ranges,
                  sizeof(Record));
  return received;
}

/// Collective. Sends records that were delivered, and have since been changed, back to their
/// places.
template <class Record>
void send_back(const Communicator& comm, const ByRank<Record>& received, ByRank<Record>& sent) {
  comm.all_to_all(received.records.data(), received.ranges, sent.records.data(), sent.ranges,
                  sizeof(Record));
}

/// Collective. The values of all ranks, in their order.
template <class Value>
std::vector<Value> concatenated(const Communicator& comm, std::span<const Value> own) {
  std::vector<std::int64_t> bounds(comm.size() + 1);  // in bytes
  bounds[comm.rank() + 1] = static_cast<std::int64_t>(own.size_bytes());
  comm.allreduce(std::span(bounds));
  std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
  std::vector<Value> all(bounds.back() / sizeof(Value));
  std::ranges::copy(own, all.data() + bounds[comm.rank()] / sizeof(Value));
  comm.all_gather(std::as_writable_bytes(std::span(all)), bounds);
  return all;
}

}  // namespace bcdnet::comm
