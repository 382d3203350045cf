#pragma once

#include <cstdint>

#include "data/load.hpp"

namespace bcdnet::data {

/// Shows how far the root has come with its share of one pass over the data: as a bar on a
/// terminal, and otherwise as a few lines of the log. A short pass shows nothing.
class LoadProgress {
 public:
  LoadProgress(const Source& source, const Notify& notify, const char* activity,
               std::int64_t total);

  void advance(std::int64_t amount);

 private:
  const Notify& status_;
  const Notify& notify_;
  const char* activity_;
  std::int64_t total_;
  std::int64_t done_ = 0;
  int shown_percent_ = -1;  // none yet
  double started_;
  double shown_at_;
};

}  // namespace bcdnet::data
