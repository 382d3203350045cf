#pragma once

namespace bcdnet {

/// By the steady clock, or on a simulated cluster by its clock.
double now_seconds();

/// Adds its lifetime to a total.
class Stopwatch {
 public:
  explicit Stopwatch(double& total) : total_(&total) { *total_ -= now_seconds(); }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { *total_ += now_seconds(); }

 private:
  double* total_;
};

}  // namespace bcdnet
