#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "bcdnet/summary.hpp"
#include "data/schema.hpp"
#include "report/assessment.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

/// Tells the user how a run is going: lines for its epochs, ever fewer in a long run, and a live
/// status line.
class Progress {
 public:
  /// Either may be empty.
  using Sink = std::function<void(std::string_view)>;
  Progress(Sink line, Sink status) : line_(std::move(line)), status_(std::move(status)) {}

  void start(const solver::Start& start, const data::Schema& schema, int ranks,
             std::string_view kernel);
  void step(double fraction_of_run);
  void epoch(const EpochRecord& record);
  void member(int index, int members, const Summary& summary);
  void note(std::string_view line);
  /// Under --budget it begins with the share that is spent, and the time left.
  void note_of_search(std::string_view line);
  void finish(const solver::Result& result, const Assessment& assessment, std::string_view folder);

 private:
  using Clock = std::chrono::steady_clock;

  bool is_worth_a_line(int epoch) const;
  void show_last_epoch();
  std::string time_left() const;
  void draw_status();

  Sink line_, status_;
  bool is_search_ = false;
  bool has_one_unit_ = true;
  bool has_budget_ = false;
  Clock::time_point noted_ = Clock::now();
  int epochs_ = 0;
  std::string latest_score_;
  std::string unshown_epoch_;  // the latest one's line, if it was passed over
  std::optional<Clock::time_point> epoch_shown_;
  double fraction_ = 0;
  std::optional<double> first_fraction_;  // the rate is measured from the first step on
  Clock::time_point first_step_;
  Clock::time_point drawn_;
};

}  // namespace bcdnet::report
