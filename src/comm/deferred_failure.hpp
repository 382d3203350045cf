#pragma once

#include <exception>
#include <functional>

#include "comm/communicator.hpp"

namespace bcdnet::comm {

/// Holds a rank's first failure while it goes on exchanging messages, so that no rank is left
/// waiting for it.
class DeferredFailure {
 public:
  /// Does nothing once a call has failed.
  void attempt(const std::function<void()>& work) {
    try {
      if (!failure_) work();
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  /// Lets a caller's callback throw in the midst of collectives. The result refers to both.
  template <class... Arguments>
  std::function<void(Arguments...)> guarded(const std::function<void(Arguments...)>& callback) {
    if (!callback) return {};
    return [this, &callback](Arguments... arguments) { attempt([&] { callback(arguments...); }); };
  }

  bool occurred() const { return failure_ != nullptr; }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

  /// Collective. Throws on every rank, as Communicator::agree does.
  void rethrow_everywhere(const Communicator& comm) const {
    comm.agree([this] { rethrow(); });
  }

 private:
  std::exception_ptr failure_;
};

}  // namespace bcdnet::comm
