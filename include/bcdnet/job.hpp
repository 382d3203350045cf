// The commands of the program, as calls. docs/options.md describes them and their options.
#pragma once

#include <mpi.h>

#include <chrono>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "bcdnet/errors.hpp"
#include "bcdnet/model.hpp"
#include "bcdnet/summary.hpp"
#include "bcdnet/table.hpp"

namespace bcdnet {

struct Results {
  Model model;
  Summary summary;
  /// The text of config.ini, metrics.jsonl, summary.json and report.html, by those names.
  std::map<std::string, std::string> files;
};

/// Each call is collective, needs the same options on every rank, and throws on all or on none.
struct Job {
  /// As in a config file: {"data", "train.csv"}, {"hidden", "64,64"}, {"resume", "yes"}.
  std::vector<std::pair<std::string, std::string>> options{};
  std::vector<std::string> paths{};  ///< of inspect and report
  const Table* table = nullptr;      ///< in place of "data"; train then needs no "out"
  MPI_Comm comm = MPI_COMM_NULL;     ///< null for this process alone, which needs no MPI_Init

  // Each is optional. The first three are called on the root.
  std::function<void(std::string_view)> output{};  ///< pieces of what the command prints
  std::function<void(std::string_view)> log{};     ///< a line, without its end
  std::function<void(std::string_view)> status{};  ///< a progress bar, which replaces the last
  /// Polled at each step. If it is true on any rank, training saves a checkpoint and returns.
  std::function<bool()> interrupted{};
  /// "time-limit" counts from here.
  std::chrono::steady_clock::time_point started = std::chrono::steady_clock::now();
  const Table* validation_table = nullptr;  ///< in place of "validation-data"
  /// On the root, beside `log`: each warning, and each note that the data were changed.
  std::function<void(std::string_view)> warn{};

  /// With "resume", a job that has already finished in "out" returns the results stored there.
  Results train() const;
  void evaluate() const;
  void predict() const;
  void inspect() const;
  void export_onnx() const;
  void report() const;
  void plan() const;
};

}  // namespace bcdnet
