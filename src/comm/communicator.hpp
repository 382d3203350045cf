#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "comm/request.hpp"
#include "comm/sharding.hpp"

namespace bcdnet::comm {

struct Traffic {
  std::int64_t collectives = 0;
  std::int64_t bytes = 0;  // the payload of each collective, counted once
  double seconds = 0;
};

enum class Reduction { sum, min, max };

/// A group of ranks. Copies share one group and one traffic counter. Every member function that
/// moves data is collective, except `send` and `receive`.
class Communicator {
 public:
  struct Handle;  // see mpi_handle.hpp

  explicit Communicator(std::shared_ptr<Handle> handle);
  static Communicator world();
  /// This rank alone. Works without MPI having been started.
  static Communicator self();

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }
  Traffic traffic() const;

  /// In place, for float, double and std::int64_t.
  template <class T>
  void allreduce(std::span<T> values, Reduction reduction = Reduction::sum) const;

  template <class T>
  T allreduce(T value, Reduction reduction = Reduction::sum) const {
    allreduce(std::span<T>(&value, 1), reduction);
    return value;
  }

  /// Replaces each value by its sum over the ranks before this one.
  void sum_before(std::span<std::int64_t> values) const;

  void broadcast(std::span<std::byte> bytes, int root = 0) const;
  void broadcast(std::string& text, int root = 0) const;

  /// For float and double. Each part's owner gets its sum; on the other ranks it is spoilt.
  template <class T>
  Request sum_to_owners(Buffer<T> buffer, std::span<const Part> parts) const;
  /// For float and double. Every rank gets each part from its owner.
  template <class T>
  Request spread_from_owners(Buffer<T> buffer, std::span<const Part> parts) const;

  /// Gives rank r the r-th number. Returns the number that each rank has given this one.
  std::vector<std::int64_t> all_to_all(std::span<const std::int64_t> numbers) const;
  /// Gives rank r the rows `to[r]` of `out`, and puts what rank r gives in the rows `from[r]` of
  /// `in`. Its size differs between the ranks, so the traffic counts none of its bytes.
  void all_to_all(const void* out, std::span<const Range> to, void* in, std::span<const Range> from,
                  std::size_t row_bytes) const;

  /// Rank r contributes bytes [bounds[r], bounds[r + 1]); afterwards every rank has them all.
  void all_gather(std::span<std::byte> bytes, std::span<const std::int64_t> bounds) const;
  std::vector<std::string> all_gather(const std::string& text) const;
  /// Every rank's text on the root, nothing elsewhere.
  std::vector<std::string> gather(const std::string& text) const;

  void send(const std::string& text, int to) const;
  std::string receive(int from) const;
  void barrier() const;
  /// A barrier that calls `overdue` each time that it has waited for `patience`.
  void wait_for_all(std::chrono::milliseconds patience, const std::function<void()>& overdue) const;

  /// Runs `work`, which must not communicate. If it throws on any rank, every rank throws the
  /// error of the lowest such rank, as InputError if it was one and as Error otherwise.
  void agree(const std::function<void()>& work) const;

  /// Like `agree`, for `work` that communicates within `group`, which is this rank's part of a
  /// split. A failure of a whole group is thrown on every rank. A rank that fails while its group
  /// still waits for it throws alone, as it would from any collective, for Session to end the job.
  void agree_across_groups(const Communicator& group, const std::function<void()>& work) const;

  /// The ranks that pass the same colour, in their present order.
  Communicator split(int colour) const;
  /// The ranks that share this rank's memory.
  Communicator same_node() const;

  /// Collective the first time. The first rank of every node, then the second of every node, and so
  /// on. Owners that are taken in this order share the nodes' links evenly.
  std::vector<int> ranks_by_lane() const;

  /// For tests: from now on the ranks that pass one colour count as a node.
  void pretend_node(int colour) const;
  /// Lowers the size above which a message is sent in pieces, so that tests can reach that path.
  void set_piece_bytes(std::size_t bytes) const;

 private:
  std::shared_ptr<Handle> handle_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace bcdnet::comm
