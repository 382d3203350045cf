#include "comm/communicator.hpp"

#include <algorithm>
#include <array>
#include <climits>
#include <cstring>
#include <new>
#include <numeric>
#include <utility>

#include "bcdnet/errors.hpp"
#include "comm/agreement.hpp"
#include "comm/deferred_failure.hpp"
#include "comm/mpi_handle.hpp"
#include "comm/patience.hpp"
#include "support/clock.hpp"

namespace bcdnet::comm {
namespace {

using Handle = Communicator::Handle;

constexpr int kCollectiveTag = 1;  // `send` uses 0

MPI_Op mpi_operation(Reduction reduction) {
  if (reduction == Reduction::sum) return MPI_SUM;
  return reduction == Reduction::min ? MPI_MIN : MPI_MAX;
}

template <class T, class Call>
void in_pieces(const Handle& handle, std::span<T> values, Call call) {
  const std::size_t piece = std::max<std::size_t>(handle.piece_bytes / sizeof(T), 1);
  for (std::size_t first = 0; first < values.size(); first += piece) {
    call(values.data() + first, static_cast<int>(std::min(piece, values.size() - first)));
  }
}

int as_count(std::size_t count) {
  if (count > INT_MAX)
    throw Error("a rank has more rows to move than MPI can count; use more ranks");
  return static_cast<int>(count);
}

struct CountedRows {
  explicit CountedRows(std::span<const Range> ranges) {
    for (const Range& range : ranges) {
      counts.push_back(as_count(range.size()));
      offsets.push_back(range.size() > 0 ? as_count(range.begin) : 0);
    }
  }

  std::vector<int> counts, offsets;
};

std::span<std::byte> bytes_of(std::string& text) { return std::as_writable_bytes(std::span(text)); }

}  // namespace

Communicator::Handle::~Handle() {
  if (!owned) return;
  int finalized = 0;
  MPI_Finalized(&finalized);
  if (finalized == 0) MPI_Comm_free(&mpi);
}

Communicator duplicate(MPI_Comm callers) {
  int initialized = 0;
  MPI_Initialized(&initialized);
  if (initialized == 0) throw InputError("call MPI_Init before passing a communicator to bcdnet");
  if (callers == MPI_COMM_NULL) throw InputError("the communicator is MPI_COMM_NULL");
  MPI_Comm copy = MPI_COMM_NULL;
  require_success(MPI_Comm_dup(callers, &copy));
  // Whatever the caller's handler is, a failure becomes an exception.
  require_success(MPI_Comm_set_errhandler(copy, MPI_ERRORS_RETURN));
  return Communicator(std::make_shared<Handle>(copy, true));
}

Communicator::Communicator(std::shared_ptr<Handle> handle) : handle_(std::move(handle)) {
  if (handle_->mpi == MPI_COMM_NULL) return;
  require_success(MPI_Comm_rank(handle_->mpi, &rank_));
  require_success(MPI_Comm_size(handle_->mpi, &size_));
}

Communicator Communicator::world() {
  return Communicator(std::make_shared<Handle>(MPI_COMM_WORLD, false));
}

Communicator Communicator::self() {
  return Communicator(std::make_shared<Handle>(MPI_COMM_NULL, false));
}

Traffic Communicator::traffic() const { return handle_->traffic; }

void Communicator::set_piece_bytes(std::size_t bytes) const { handle_->piece_bytes = bytes; }

template <class T>
void Communicator::allreduce(std::span<T> values, Reduction reduction) const {
  const int variant = 100 * static_cast<int>(reduction) + 10 * std::is_integral_v<T> + sizeof(T);
  collective(*handle_, size_, {Collective::allreduce, values.size_bytes(), variant}, [&] {
    in_pieces(*handle_, values, [&](T* piece, int count) {
      require_success(MPI_Allreduce(MPI_IN_PLACE, piece, count, mpi_type(T{}),
                                    mpi_operation(reduction), handle_->mpi));
    });
  });
}

template void Communicator::allreduce(std::span<float>, Reduction) const;
template void Communicator::allreduce(std::span<double>, Reduction) const;
template void Communicator::allreduce(std::span<std::int64_t>, Reduction) const;

/// By doubling. MPI_Exscan is a chain through all ranks in Open MPI, and all pairs in SimGrid.
void Communicator::sum_before(std::span<std::int64_t> values) const {
  std::vector<std::int64_t> up_to_here(values.begin(), values.end());
  std::ranges::fill(values, 0);
  collective(*handle_, size_, {Collective::scan, values.size_bytes()}, [&] {
    for (int distance = 1; distance < size_; distance *= 2) {
      const int to = rank_ + distance < size_ ? rank_ + distance : MPI_PROC_NULL;
      const int from = rank_ >= distance ? rank_ - distance : MPI_PROC_NULL;
      in_pieces(*handle_, std::span(up_to_here), [&](std::int64_t* piece, int count) {
        std::vector<std::int64_t> earlier(count);
        require_success(MPI_Sendrecv(piece, count, MPI_INT64_T, to, kCollectiveTag, earlier.data(),
                                     count, MPI_INT64_T, from, kCollectiveTag, handle_->mpi,
                                     MPI_STATUS_IGNORE));
        for (int i = 0; i < count; ++i) {
          piece[i] += earlier[i];
          values[piece - up_to_here.data() + i] += earlier[i];
        }
      });
    }
  });
}

void Communicator::broadcast(std::span<std::byte> bytes, int root) const {
  collective(*handle_, size_, {Collective::broadcast, bytes.size(), root}, [&] {
    in_pieces(*handle_, bytes, [&](std::byte* piece, int count) {
      require_success(MPI_Bcast(piece, count, MPI_BYTE, root, handle_->mpi));
    });
  });
}

std::vector<std::int64_t> Communicator::all_to_all(std::span<const std::int64_t> numbers) const {
  std::vector<std::int64_t> given(numbers.begin(), numbers.end());
  collective(*handle_, size_, {Collective::all_to_all}, [&] {
    require_success(
        MPI_Alltoall(numbers.data(), 1, MPI_INT64_T, given.data(), 1, MPI_INT64_T, handle_->mpi));
  });
  return given;
}

void Communicator::all_to_all(const void* out, std::span<const Range> to, void* in,
                              std::span<const Range> from, std::size_t row_bytes) const {
  if (size_ == 1 && to[0].size() > 0) {
    std::memcpy(static_cast<std::byte*>(in) + from[0].begin * row_bytes,
                static_cast<const std::byte*>(out) + to[0].begin * row_bytes,
                to[0].size() * row_bytes);
  }
  collective(*handle_, size_, {Collective::all_to_all, 0, as_count(row_bytes)}, [&] {
    const CountedRows sent(to);
    const CountedRows received(from);
    MPI_Datatype row = MPI_DATATYPE_NULL;
    require_success(MPI_Type_contiguous(as_count(row_bytes), MPI_BYTE, &row));
    require_success(MPI_Type_commit(&row));
    std::array<std::byte, 2> nothing{};  // MPI refuses null buffers, and two that are the same
    const int status =
        MPI_Alltoallv(out != nullptr ? out : &nothing.front(), sent.counts.data(),
                      sent.offsets.data(), row, in != nullptr ? in : &nothing.back(),
                      received.counts.data(), received.offsets.data(), row, handle_->mpi);
    MPI_Type_free(&row);
    require_success(status);
  });
}

void Communicator::broadcast(std::string& text, int root) const {
  std::size_t length = text.size();
  broadcast(std::as_writable_bytes(std::span(&length, 1)), root);
  text.resize(length);
  broadcast(bytes_of(text), root);
}

void Communicator::all_gather(std::span<std::byte> bytes,
                              std::span<const std::int64_t> bounds) const {
  collective(*handle_, size_, {Collective::all_gather, bytes.size()}, [&] {
    std::vector<int> counts(size_);
    std::vector<int> offsets(size_);
    in_pieces(*handle_, bytes, [&](std::byte* piece, int count) {
      const auto within_piece = [&](std::int64_t bound) {
        return static_cast<int>(std::clamp<std::int64_t>(bound - (piece - bytes.data()), 0, count));
      };
      for (int rank = 0; rank < size_; ++rank) {
        offsets[rank] = within_piece(bounds[rank]);
        counts[rank] = within_piece(bounds[rank + 1]) - offsets[rank];
      }
      require_success(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_BYTE, piece, counts.data(),
                                     offsets.data(), MPI_BYTE, handle_->mpi));
    });
  });
}

std::vector<std::string> Communicator::all_gather(const std::string& text) const {
  std::vector<std::int64_t> bounds(size_ + 1);
  bounds[rank_ + 1] = static_cast<std::int64_t>(text.size());
  allreduce(std::span(bounds));
  std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
  std::string joined(bounds.back(), '\0');
  joined.replace(bounds[rank_], text.size(), text);
  all_gather(bytes_of(joined), bounds);
  std::vector<std::string> texts(size_);
  for (int rank = 0; rank < size_; ++rank) {
    texts[rank] = joined.substr(bounds[rank], bounds[rank + 1] - bounds[rank]);
  }
  return texts;
}

std::vector<std::string> Communicator::gather(const std::string& text) const {
  std::vector<std::string> texts;
  if (is_root()) texts.push_back(text);
  collective(*handle_, size_, {Collective::gather, text.size()}, [&] {
    if (!is_root()) send(text, 0);
    for (int rank = 1; is_root() && rank < size_; ++rank) texts.push_back(receive(rank));
  });
  return texts;
}

void Communicator::send(const std::string& text, int to) const {
  const auto length = static_cast<std::int64_t>(text.size());
  // Synchronous, so that thousands of senders cannot flood one receiver.
  require_success(MPI_Ssend(&length, 1, MPI_INT64_T, to, 0, handle_->mpi));
  in_pieces(*handle_, std::span(text), [&](const char* piece, int count) {
    require_success(MPI_Send(piece, count, MPI_BYTE, to, 0, handle_->mpi));
  });
}

std::string Communicator::receive(int from) const {
  std::int64_t length = 0;
  require_success(MPI_Recv(&length, 1, MPI_INT64_T, from, 0, handle_->mpi, MPI_STATUS_IGNORE));
  std::string text(length, '\0');
  in_pieces(*handle_, std::span(text), [&](char* piece, int count) {
    require_success(MPI_Recv(piece, count, MPI_BYTE, from, 0, handle_->mpi, MPI_STATUS_IGNORE));
  });
  return text;
}

void Communicator::barrier() const {
  collective(*handle_, size_, {Collective::barrier},
             [&] { require_success(MPI_Barrier(handle_->mpi)); });
}

void Communicator::wait_for_all(std::chrono::milliseconds patience,
                                const std::function<void()>& overdue) const {
  if (size_ == 1) return;
  MPI_Request arrival = MPI_REQUEST_NULL;
  require_success(MPI_Ibarrier(handle_->mpi, &arrival));
  while (!completes_within(arrival, patience)) overdue();
}

void Communicator::agree(const std::function<void()>& work) const {
  constexpr char kBadInput = 'i';
  constexpr char kOtherFailure = 'e';
  std::string failure;  // the kind, then the message
  try {
    work();
  } catch (const InputError& error) {
    failure = kBadInput + std::string(error.what());
  } catch (const std::bad_alloc&) {
    failure = kOtherFailure + ("rank " + std::to_string(rank_) + " ran out of memory");
  } catch (const std::exception& error) {
    failure = kOtherFailure + std::string(error.what());
  } catch (...) {
    failure = kOtherFailure + ("rank " + std::to_string(rank_) + " threw an unknown exception");
  }
  const auto first = allreduce<std::int64_t>(failure.empty() ? size_ : rank_, Reduction::min);
  if (first == size_) return;
  broadcast(failure, static_cast<int>(first));
  if (failure.front() == kBadInput) throw InputError(failure.substr(1));
  throw Error(failure.substr(1));
}

void Communicator::agree_across_groups(const Communicator& group,
                                       const std::function<void()>& work) const {
  // No half-finished collective of `work` can be blocking this one.
  const Communicator spare = group.size() > 1 ? duplicate(group.handle_->mpi) : self();
  DeferredFailure failure;
  failure.attempt(work);
  spare.wait_for_all(kPatience, [&] {
    if (!failure.occurred()) return;
    // Freeing a communicator is collective too.
    spare.handle_->owned = group.handle_->owned = false;
    failure.rethrow();
  });
  failure.rethrow_everywhere(*this);
}

Communicator Communicator::split(int colour) const {
  if (size_ == 1) return self();
  MPI_Comm part = MPI_COMM_NULL;
  collective(*handle_, size_, {Collective::split},
             [&] { require_success(MPI_Comm_split(handle_->mpi, colour, rank_, &part)); });
  return Communicator(std::make_shared<Handle>(part, true));
}

Communicator Communicator::same_node() const {
  MPI_Comm node = MPI_COMM_NULL;
  collective(*handle_, size_, {Collective::split, 0, 1}, [&] {
    require_success(
        MPI_Comm_split_type(handle_->mpi, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &node));
  });
  return Communicator(std::make_shared<Handle>(node, node != MPI_COMM_NULL));
}

}  // namespace bcdnet::comm
