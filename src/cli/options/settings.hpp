#pragma once

#include <string>
#include <vector>

#include "bcdnet/options.hpp"
#include "data/load.hpp"

namespace bcdnet::cli {

/// Everything that a command line and a config file can say.
struct Settings {
  Options options;
  data::Source source;
  std::string test;
  std::string test_labels;
  std::string config;
  std::string out;
  bool overwrite = false;
  std::string model;
  std::string onnx;
  std::vector<std::string> operands;
};

}  // namespace bcdnet::cli
