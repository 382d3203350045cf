// The collectives that do not block. Each is made of MPI's own, within the nodes and between them,
// so that a number crosses the network once for a node and not once for each of its ranks.
#include <algorithm>
#include <mutex>
#include <utility>

#include "comm/communicator.hpp"
#include "comm/mpi_handle.hpp"

namespace bcdnet::comm {

struct Request::Stages {
  /// Among some ranks, by which the parts name their owners.
  struct Stage {
    MPI_Comm ranks;
    std::vector<Part> parts;
  };

  void start_next();
  void await_open();

  std::shared_ptr<Communicator::Handle> handle;
  Buffer<std::byte> buffer;
  MPI_Datatype type;
  std::int64_t number_bytes;
  bool sums;  // or else it spreads
  std::vector<Stage> stages{};
  std::size_t started = 0;
  std::vector<MPI_Request> open{};
};

namespace {

using Stage = Request::Stages::Stage;

void append_joining(std::vector<Part>& parts, const Part& part) {
  const bool goes_on =
      !parts.empty() && parts.back().owner == part.owner && parts.back().end == part.begin;
  if (goes_on) parts.back().end = part.end;
  if (!goes_on) parts.push_back(part);
}

/// In the order of a sum: to the owner's lane on each node, and along that lane to the owner.
std::vector<Stage> stages_for(const Communicator::Handle& handle, int rank,
                              std::span<const Part> parts) {
  const Nodes& nodes = *handle.nodes;
  const auto has_whole_lane = [&](const Part& part) {
    return nodes.places[part.owner].lane < nodes.whole_lanes;
  };
  if (nodes.across == nullptr || !std::ranges::all_of(parts, has_whole_lane)) {
    Stage flat{handle.mpi, {}};
    for (const Part& part : parts) append_joining(flat.parts, part);
    return {flat};
  }
  Stage within{nodes.within->mpi, {}};
  Stage across{nodes.across->mpi, {}};
  for (const auto& [begin, end, owner] : parts) {
    const Nodes::Place& place = nodes.places[owner];
    append_joining(within.parts, {begin, end, place.lane});
    if (place.lane == nodes.places[rank].lane)
      append_joining(across.parts, {begin, end, place.node});
  }
  return {within, across};
}

void keep_until_exit(std::unique_ptr<Request::Stages> stages) {
  // Never destroyed: MPI may write to the buffers for as long as the process lives.
  static auto* const kept = new std::vector<std::unique_ptr<Request::Stages>>;
  static std::mutex keeping;
  const std::lock_guard lock(keeping);
  kept->push_back(std::move(stages));
}

template <class T>
Request start_request(const Communicator& comm, const std::shared_ptr<Communicator::Handle>& handle,
                      Collective kind, Buffer<T> buffer, std::span<const Part> parts) {
  std::size_t numbers = 0;
  std::uint32_t layout = sizeof(T);  // stands for the parts when the ranks compare their calls
  for (const Part& part : parts) {
    numbers += part.end - part.begin;
    layout = 31 * (31 * layout + static_cast<std::uint32_t>(part.end)) + part.owner;
  }
  if (numbers == 0) return {};
  Request request;
  collective(*handle, comm.size(), {kind, numbers * sizeof(T), static_cast<int>(layout)}, [&] {
    find_nodes(*handle);
    auto stages = std::make_unique<Request::Stages>(
        Request::Stages{handle,
                        {std::as_writable_bytes(buffer.values), std::move(buffer.storage)},
                        mpi_type(T{}),
                        sizeof(T),
                        kind == Collective::reduce,
                        stages_for(*handle, comm.rank(), parts)});
    Request::Stages& first = *stages;
    if (!first.sums) std::ranges::reverse(first.stages);
    request = Request(std::move(stages));
    first.start_next();
  });
  return request;
}

}  // namespace

void Request::Stages::start_next() {
  const Stage& stage = stages[started++];
  int me = 0;
  require_success(MPI_Comm_rank(stage.ranks, &me));
  const auto piece =
      std::max<std::int64_t>(static_cast<std::int64_t>(handle->piece_bytes) / number_bytes, 1);
  for (const auto& [begin, end, owner] : stage.parts) {
    for (std::int64_t first = begin; first < end; first += piece) {
      std::byte* const at = buffer.values.data() + first * number_bytes;
      const auto count = static_cast<int>(std::min(piece, end - first));
      MPI_Request* const request = &open.emplace_back(MPI_REQUEST_NULL);
      const bool is_mine = owner == me;
      require_success(sums ? MPI_Ireduce(is_mine ? MPI_IN_PLACE : at, is_mine ? at : nullptr, count,
                                         type, MPI_SUM, owner, stage.ranks, request)
                           : MPI_Ibcast(at, count, type, owner, stage.ranks, request));
    }
  }
}

void Request::Stages::await_open() {
  for (MPI_Request& request : open) require_success(MPI_Wait(&request, MPI_STATUS_IGNORE));
  open.clear();
}

Request::Request() = default;
Request::Request(std::unique_ptr<Stages> stages) : stages_(std::move(stages)) {}
Request::Request(Request&& other) noexcept = default;

Request& Request::operator=(Request&& other) noexcept {
  stages_.swap(other.stages_);
  return *this;
}

Request::~Request() {
  if (stages_ != nullptr) keep_until_exit(std::move(stages_));
}

void Request::advance() {
  if (stages_ == nullptr || stages_->started == stages_->stages.size()) return;
  const Stopwatch waiting(stages_->handle->traffic.seconds);
  stages_->await_open();
  stages_->start_next();
}

void Request::wait() {
  if (stages_ == nullptr) return;
  while (stages_->started < stages_->stages.size()) advance();
  {
    const Stopwatch waiting(stages_->handle->traffic.seconds);
    stages_->await_open();
  }
  stages_.reset();
}

template <class T>
Request Communicator::sum_to_owners(Buffer<T> buffer, std::span<const Part> parts) const {
  return start_request(*this, handle_, Collective::reduce, std::move(buffer), parts);
}

template <class T>
Request Communicator::spread_from_owners(Buffer<T> buffer, std::span<const Part> parts) const {
  return start_request(*this, handle_, Collective::broadcast, std::move(buffer), parts);
}

template Request Communicator::sum_to_owners(Buffer<float>, std::span<const Part>) const;
template Request Communicator::sum_to_owners(Buffer<double>, std::span<const Part>) const;
template Request Communicator::spread_from_owners(Buffer<float>, std::span<const Part>) const;
template Request Communicator::spread_from_owners(Buffer<double>, std::span<const Part>) const;

}  // namespace bcdnet::comm
