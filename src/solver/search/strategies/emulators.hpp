// The networks that --preset simulation tries, and what each costs.
#pragma once

#include <string>
#include <vector>

#include "bcdnet/options.hpp"
#include "model/model.hpp"
#include "solver/search/candidate.hpp"
#include "solver/search/folds.hpp"

namespace bcdnet::solver::simulation {

struct Emulator {
  Method method = Method::joint;
  std::vector<int> hidden;
  Activation activation = Activation::tanh;
  Index steps = 0;
  double weight_decay = 0;  // of `anchored`
  JointRecipe joint{};
  int continues = -1;  // the emulator whose networks it starts from, if any

  bool is_for_one_target() const { return joint.only_target != JointRecipe::kEveryTarget; }
};

/// The size of the job, and what the user has fixed.
struct Campaign {
  const Options& options;
  const data::Schema& schema;
  Index samples;  // that each network trains on
  bool has_derivatives;
  Folds folds;      // those that the chosen emulators run
  int first_folds;  // those that all of them run
};

/// Collective.
Campaign campaign_of(const comm::Communicator& comm, const data::Shard& shard,
                     const Options& options);

/// Whether the samples are so many that `joint` would see only a small part of them.
bool outgrows_joint(const Campaign& campaign);

/// In seconds of a notional core, from the sizes alone: the search must not depend on a clock.
double cost_of(const Emulator& emulator, const Campaign& campaign);

/// The quick network that judges the logarithms.
Emulator scout(const Campaign& campaign);

/// Each round's emulators, the most promising first.
std::vector<Emulator> first_round(const Campaign& campaign);
/// `relevance` is each input's, by the networks so far.
std::vector<Emulator> second_round(const Campaign& campaign, const std::vector<double>& relevance);
/// `leader` is the best so far, and has the number `index`.
std::vector<Emulator> third_round(const Campaign& campaign, const Emulator& leader, int index);
/// The short run on all samples that follows `chosen`.
Emulator last_fit(const Emulator& chosen, double held_error);

/// The job of one of its networks.
Options options_of(const Emulator& emulator, const Campaign& campaign);

/// `index` picks its seeds.
Candidate candidate_of(const Emulator& emulator, const Campaign& campaign, int index);

std::string describe(const Emulator& emulator, const Campaign& campaign);

}  // namespace bcdnet::solver::simulation
