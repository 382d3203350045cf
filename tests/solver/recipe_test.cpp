// From options to a recipe.
#include <gmock/gmock.h>

#include "solver/problems.hpp"
#include "solver/setup/defaults.hpp"

namespace bcdnet::solver {
namespace {

Options brief_options() {
  Options options;
  options.network.hidden = {4, 4};
  options.stopping.epochs = 1;
  options.execution = small_options(Method::anchored, {}, 1).execution;
  return options;
}

std::vector<std::string> warnings_of(const data::Shard& whole, const Options& options) {
  std::vector<std::string> warnings;
  Observer observer;
  observer.on_warning = [&](const std::string& text) { warnings.push_back(text); };
  train_together(whole, options, observer);
  return warnings;
}

TEST(Recipe, SaysWhatASparsePenaltyTurnsOffButNotWhatTheUserDid) {
  const data::Shard whole = sectors(1000);
  Options options = brief_options();
  options.objective.l1 = {1e-4};
  EXPECT_THAT(warnings_of(whole, options),
              testing::ElementsAre(
                  "--l1 turns off robust scaling, ramps, averaging, the metric on the shifts"));
  options.network.scale = Scale::per_feature;
  options.anchored.averaging = options.anchored.shift_damping = 0;
  EXPECT_THAT(warnings_of(whole, options), testing::IsEmpty());
}

TEST(Recipe, SaysWhenTheHeadIsNoLongerHeld) {
  const data::Shard whole = sectors(200);
  Options options = brief_options();
  options.anchored.one_collective = true;
  options.anchored.head_prox = 10;
  EXPECT_THAT(warnings_of(whole, options), testing::IsEmpty());
  options.anchored.head_prox = 9.9;
  EXPECT_THAT(
      warnings_of(whole, options),
      testing::ElementsAre("--head-prox under 10 turns off the reuse of the head's Gram matrix"));
}

}  // namespace
}  // namespace bcdnet::solver
