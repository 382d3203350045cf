#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "bcdnet/options.hpp"
#include "data/load.hpp"

namespace bcdnet::config {

struct PlanSettings {
  std::vector<int> ranks{1, 2, 4, 8, 16, 64, 256, 1024, 4096};
  std::optional<double> latency;
  std::optional<double> bandwidth;
  bool csv = false;
};

/// Everything that a command line and a config file can say.
struct Settings {
  Options options;
  data::Source source;
  std::vector<std::int64_t> synthetic;
  std::string test;
  std::string test_labels;
  std::string validation_data;
  std::string group;
  std::string order_by;
  std::string init_from;
  std::string config;
  std::string out;
  bool overwrite = false;
  bool resume = false;
  int checkpoint_every = 0;
  double time_limit = 0;  // seconds
  PlanSettings plan;
  std::string model;
  std::string onnx;
  bool onnx_doubles = false;
  std::optional<double> interval;
  bool flag_outside = false;
  std::optional<std::int64_t> steps;
  std::vector<std::string> operands;
  std::set<std::string> given;  // the options that the user set
};

}  // namespace bcdnet::config
