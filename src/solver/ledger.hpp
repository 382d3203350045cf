#pragma once

#include <functional>

#include "solver/profile.hpp"
#include "support/clock.hpp"

namespace bcdnet::solver {

/// What passes between the training loop and the depths of a method on this rank.
struct Ledger {
  double solve_seconds = 0;
  int ridge_increases = 0;
  std::function<bool()> wants_to_stop;  // its answer travels with all statistics
  bool stop_agreed = false;             // some rank wanted to
  double flops_sent = 0;                // this rank's counter when the last statistics left
  double flops_of_all = 0;
  std::int64_t bytes_of_rows = 0;  // that all ranks have sent each other from the table of levels
  Profiler profiler;
};

}  // namespace bcdnet::solver
