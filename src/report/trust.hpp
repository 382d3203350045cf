// How far a model can be trusted: what its intervals cover, and what it depends on.
#pragma once

#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "report/importance.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

struct Coverage {
  std::string split;
  std::vector<double> levels;
  std::vector<double> covered;  // the share of values within the interval of each level
};

/// One regression target on some samples.
struct Fit {
  std::size_t target = 0;
  std::vector<double> actual;
  std::vector<double> predicted;
};

/// A part is empty where it does not apply.
struct Trust {
  Coverage coverage;
  std::vector<Fit> held_out;  // for the first few targets, unless there is a test split
  std::vector<Fit> worst;     // for the worst few, on the fairest split
  std::vector<Importance> importance;
};

/// Collective. Works on bounded samples of the rows.
Trust assess_trust(const comm::Communicator& comm, const solver::Result& run,
                   const data::Shard& train, const data::Shard* test,
                   const model::Evaluation& fairest);

}  // namespace bcdnet::report
