// The networks that --preset simulation tries, and what each costs.
#pragma once

#include <string>
#include <vector>

#include "bcdnet/options.hpp"
#include "model/model.hpp"
#include "solver/recipe.hpp"

namespace bcdnet::solver::simulation {

/// Up to so many targets are each given networks and shares of their own.
inline constexpr Index kMostTargetsAlone = 8;

struct Candidate {
  Method method = Method::joint;
  std::vector<int> hidden;
  Activation activation = Activation::tanh;
  Index steps = 0;
  double weight_decay = 0;  // of `anchored`
  JointRecipe joint{};
  int continues = -1;  // the candidate whose networks it starts from, if any

  bool is_for_one_target() const { return joint.only_target != JointRecipe::kEveryTarget; }
};

/// The size of the job, and what the user has fixed.
struct Campaign {
  const Options& options;
  const data::Schema& schema;
  Index samples;  // that each network trains on
  bool has_derivatives;
};

/// In seconds of a notional core, from the sizes alone: the search must not depend on a clock.
double cost_of(const Candidate& candidate, const Campaign& campaign);

/// The quick network that judges the logarithms.
Candidate scout(const Campaign& campaign);

/// Each round's candidates, the most promising first.
std::vector<Candidate> first_round(const Campaign& campaign);
/// `relevance` is each input's, by the networks so far.
std::vector<Candidate> second_round(const Campaign& campaign, const std::vector<double>& relevance);
/// `leader` is the best so far, and has the number `index`.
std::vector<Candidate> third_round(const Campaign& campaign, const Candidate& leader, int index);
/// The short run on all samples that follows `chosen`.
Candidate last_fit(const Candidate& chosen, double held_error);

/// The job of one of its networks.
Options options_of(const Candidate& candidate, const Campaign& campaign);

std::string describe(const Candidate& candidate, const Campaign& campaign);

}  // namespace bcdnet::solver::simulation
