#include "data/files/progress.hpp"

#include <fmt/format.h>

#include "support/clock.hpp"

namespace bcdnet::data {

LoadProgress::LoadProgress(const Source& source, const Notify& notify, const char* activity,
                           std::int64_t total)
    : status_(source.status),
      notify_(notify),
      activity_(activity),
      total_(total),
      started_(now_seconds()),
      shown_at_(started_) {}

void LoadProgress::advance(std::int64_t amount) {
  constexpr double kSecondsPerBar = 0.1;
  constexpr double kSecondsPerLine = 2;
  constexpr int kPercentPerLine = 10;
  constexpr int kPercentPerMark = 5;
  done_ += amount;
  if (done_ >= total_) {
    if (status_ && shown_percent_ >= 0) status_("");
    return;
  }
  const double now = now_seconds();
  const double share = static_cast<double>(done_) / static_cast<double>(total_);
  const auto percent = static_cast<int>(100 * share);
  if (status_ ? now - shown_at_ < kSecondsPerBar
              : now - shown_at_ < kSecondsPerLine || percent < shown_percent_ + kPercentPerLine)
    return;
  shown_at_ = now;
  shown_percent_ = percent;
  const std::string text = fmt::format("{} the data: {}%, about {:.0f} s left", activity_, percent,
                                       (now - started_) * (1 - share) / share);
  if (!status_) return notify_(text);
  status_(fmt::format("[{:.<{}}] {}", std::string(percent / kPercentPerMark, '#'),
                      100 / kPercentPerMark, text));
}

}  // namespace bcdnet::data
