#pragma once

#include <string>
#include <vector>

#include "bcdnet/options.hpp"
#include "solver/recipe.hpp"

namespace bcdnet::solver {

struct Trial;

/// One way to train. It gives a network for each fold that it is tried on.
struct Candidate {
  Options options;
  Departures departures{};
  std::vector<std::uint64_t> seeds{};  // by fold; empty for that of the options
  Trial* parent = nullptr;             // whose network of the same fold it goes on from
  bool trains_on_all = false;          // on the fold's rows too
  bool is_member = false;              // of the finished model, and so worth a line in the log
  bool is_brief = false;               // over sooner than it could be saved, so it runs through
  double cost = 1;                     // of one network, in nominal seconds if it is known
  double restoring_noise = 0;          // under --advance; see with_restoring_noise
};

/// Spells out all that the candidates of one job can differ in, their parents included.
std::string content_of(const Candidate& candidate, int fold);

}  // namespace bcdnet::solver
