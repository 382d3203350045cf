// The two choices of --preset simulation. Both are collective, and may throw Interrupted.
#pragma once

#include <functional>
#include <string>

#include "solver/simulation/trials.hpp"

namespace bcdnet::solver::simulation {

/// What the whole search works with.
struct Search {
  const comm::Communicator& comm;
  Crew& crew;
  const Campaign& campaign;
  const Folds& folds;
  std::function<void(const std::string&)> say;
};

/// Rules propose which columns to take logarithms of, and a quick network decides among them.
/// `tried` ends as the choice; after an interruption it is what the networks were training on.
void settle_logarithms(const Search& search, const data::Shard& shard, model::Logarithms& tried);

/// Runs three rounds of candidates within a budget, and then the remaining folds of those that
/// earn a share. Returns those, the best first.
std::vector<int> find_finalists(const Search& search, Trials& trials);

inline constexpr double kShareOfFinalists = 0.85;  // of the job's progress, when they are done

}  // namespace bcdnet::solver::simulation
