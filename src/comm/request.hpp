#pragma once

#include <cstdint>
#include <memory>
#include <span>

namespace bcdnet::comm {

/// Numbers that a request sends or fills, and a share in the memory that holds them.
template <class T>
struct Buffer {
  std::span<T> values;
  std::shared_ptr<const void> storage;
};

/// The numbers [begin, end) of a buffer, and the rank that answers for them.
struct Part {
  std::int64_t begin = 0;
  std::int64_t end = 0;
  int owner = 0;
};

/// A collective that is under way, in stages: within each node, and between the nodes. All ranks
/// must start, advance and await their requests in one order. Nobody may touch the parts until
/// `wait` has returned.
///
/// MPI cannot call a collective back. So a request that is dropped while it is open, as by an
/// exception, keeps its buffer alive until the process ends.
class [[nodiscard]] Request {
 public:
  struct Stages;  // see requests.cpp

  /// One that is done.
  Request();
  explicit Request(std::unique_ptr<Stages> stages);
  Request(Request&& other) noexcept;
  Request& operator=(Request&& other) noexcept;
  ~Request();

  /// If another stage follows, awaits this one and starts it.
  void advance();
  void wait();

 private:
  std::unique_ptr<Stages> stages_;
};

}  // namespace bcdnet::comm
