#pragma once

namespace bcdnet::comm {

/// Starts and ends MPI for a program. The library itself never makes one.
class Session {
 public:
  Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();
};

}  // namespace bcdnet::comm
