#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "model/scoring/roll_outs.hpp"
#include "report/numbers.hpp"

namespace bcdnet::report {

/// A run folder, read back.
struct SavedRun {
  struct Confusion {
    std::string split;
    std::vector<std::string> labels;
    std::vector<std::vector<double>> counts;
  };
  struct Residuals {
    std::string split;
    std::string target;
    std::vector<double> actual;
    std::vector<double> predicted;
    bool is_logarithmic = false;
  };
  struct Coverage {
    std::string split;
    std::vector<double> levels;
    std::vector<double> covered;
  };
  struct TargetError {
    std::string split;
    std::string target;
    Numbers numbers;
    std::string units{}, variable{}, axis{};
  };
  struct Sobol {
    std::string column;
    std::vector<double> total;  // for each of `sobol_outputs`; none if it is withheld
  };

  std::string name;
  std::string measure = "accuracy";  // or "r2"
  std::vector<Numbers> epochs;
  Numbers totals;                       // of the summary, or of the last epoch until there is one
  std::vector<double> weight_movement;  // at the last epoch
  std::vector<std::pair<std::string, std::string>> settings;

  bool finished = false;  // if not, the rest is empty
  std::string method;
  std::string widths;
  std::string precision;
  std::string kernel;
  std::string stop_reason;
  std::vector<Numbers> ranks;
  Confusion confusion;
  std::vector<Residuals> fits;  // of the worst targets, or in an earlier release of the first
  std::vector<TargetError> worst_targets;
  std::vector<TargetError> targets;
  Coverage coverage;
  std::vector<std::string> sobol_outputs;
  std::vector<Sobol> sobol;
  std::vector<Numbers> ladder;
  std::vector<std::string> scores, warnings, chosen, next;
  std::string rolled_split;  // empty without roll-outs
  model::RollOuts roll_outs;
};

/// From the text of its files. `summary` is empty until the run has ended.
SavedRun parse_run(const std::filesystem::path& folder, const std::string& config,
                   const std::string& metrics, const std::optional<std::string>& summary);

/// Takes a run that is still going, too. Throws InputError that names a damaged file.
SavedRun read_run(const std::filesystem::path& folder);

}  // namespace bcdnet::report
