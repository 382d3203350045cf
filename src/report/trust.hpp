// How far a model can be trusted: what its intervals cover, and what it depends on.
#pragma once

#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

struct Coverage {
  std::string split;
  std::vector<double> levels;
  std::vector<double> covered;  // the share of values within the interval of each level
};

struct Relevance {
  std::string column;
  std::int64_t position;  // from 1
  double share;           // of the outputs' variance that is lost if the column is shuffled
};

/// One regression target on some samples.
struct Fit {
  std::vector<double> actual;
  std::vector<double> predicted;
};

/// A part is empty where it does not apply.
struct Trust {
  Coverage coverage;
  std::vector<Fit> held_out;  // for the first few targets, unless there is a test split
  std::vector<Relevance> relevance;
};

/// Collective. Works on bounded samples of the rows.
Trust assess_trust(const comm::Communicator& comm, const solver::Result& run,
                   const data::Shard& train, const data::Shard* test);

}  // namespace bcdnet::report
