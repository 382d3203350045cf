// Figures that more than one kind of report shows.
#pragma once

#include <string>
#include <vector>

#include "report/html/markup.hpp"
#include "report/saved_run.hpp"

namespace bcdnet::report {

/// One field of a run's metrics, such as "test_loss".
struct Curve {
  const SavedRun* run = nullptr;
  std::string field;
  std::string name;
  std::size_t colour = 0;
};

/// Each field must end in `measure`: loss, accuracy, or r2, which is drawn as the error over the
/// deviation.
std::string curves_by_epoch(const std::string& measure, const std::vector<Curve>& curves);
/// Two figures: by epoch and by time.
std::string curve_figures(const std::string& title, const std::string& measure,
                          const std::vector<Curve>& curves);

/// "accuracy" or "R²".
std::string measure_title(const std::string& measure);
/// The run's final accuracy or R² on a split; empty if it has none.
std::string final_quality(const SavedRun& run, const std::string& split);

inline const std::vector<std::string> kPhaseNames{"local work", "communication and waiting",
                                                  "solve"};
/// In the order of kPhaseNames.
std::vector<double> phase_seconds(const Numbers& record);

}  // namespace bcdnet::report
