#pragma once

#include <functional>

#include "comm/deferred_failure.hpp"

namespace bcdnet::solver {

/// A caller's callback may throw on one rank, in the midst of its group's collectives. This holds
/// the exception, and asks the group to stop, which it does together.
class CallbackGuard {
 public:
  template <class... Arguments>
  std::function<void(Arguments...)> guarded(std::function<void(Arguments...)> callback) {
    if (!callback) return {};
    return [this, callback](Arguments... arguments) {
      failure_.attempt([&] { callback(arguments...); });
    };
  }

  /// True if `interrupted` says so, or once a callback has thrown.
  std::function<bool()> stop_request(const std::function<bool()>& interrupted) {
    return [this, &interrupted] {
      bool asked = false;
      failure_.attempt([&] { asked = interrupted && interrupted(); });
      return asked || failure_.occurred();
    };
  }

  /// Collective.
  void rethrow_everywhere(const comm::Communicator& group) const {
    failure_.rethrow_everywhere(group);
  }

 private:
  comm::DeferredFailure failure_;
};

}  // namespace bcdnet::solver
