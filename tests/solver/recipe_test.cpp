// From options to a recipe.
#include <gmock/gmock.h>

#include "solver/problems.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/platform.hpp"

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

TEST(Recipe, ABlockOfAllTheSamplesIsTheWholeSetByAnyName) {
  for (const Preset preset : {Preset::table, Preset::image}) {
    const data::Shard whole = surfaces(300);
    Options options = brief_options();
    options.preset = preset;
    options.stopping.epochs.reset();
    options.anchored.block_size = AnchoredOptions::kWholeSet;
    const model::Model by_name = train_together(whole, options).model;
    for (const int size : {300, 5000}) {
      options.anchored.block_size = size;
      EXPECT_EQ(relative_difference(by_name, train_together(whole, options).model), 0);
    }
  }
}

TEST(Recipe, AClassifierKeepsItsProbabilitiesWhenItsBlockOutgrowsTheData) {
  Options options;
  options.anchored.block_size = 5000;
  EXPECT_EQ(with_defaults(options, sectors(9).schema, 300).objective.loss, Loss::cross_entropy);
}

TEST(Recipe, OnlyImagesDefaultToBf16) {
  data::Schema schema = sectors(9).schema;
  const auto precision = [&](const Options& options) {
    return default_precision(with_defaults(options, schema, 60'000), true, 60'000);
  };
  Options options;
  EXPECT_EQ(precision(options), Precision::f32);
  schema.is_image = true;
  EXPECT_EQ(precision(options), Precision::bf16);
  for (const Preset preset : {Preset::table, Preset::emulator}) {
    options.preset = preset;
    EXPECT_EQ(precision(options), Precision::f32);
  }
}

using Activations = PresetList<Activation>;

TEST(Recipe, AnEmulatorGetsGeluUnlessReluIsAskedFor) {
  const auto chosen_after = [](void (*change)(Activations&)) {
    Options options;
    options.preset = Preset::emulator;
    change(options.network.activations);
    return with_defaults(options, surfaces(9).schema, 100).network.activations.at(0);
  };
  EXPECT_THAT(Options{}.network.activations, testing::ElementsAre(Activation::relu));
  EXPECT_EQ(chosen_after([](Activations&) {}), Activation::gelu);
  EXPECT_EQ(chosen_after([](Activations& a) { a = {Activation::relu}; }), Activation::relu);
  EXPECT_EQ(chosen_after([](Activations& a) { a = std::vector{Activation::relu}; }),
            Activation::relu);
  EXPECT_EQ(chosen_after([](Activations& a) { a[0] = Activation::relu; }), Activation::relu);
  EXPECT_EQ(chosen_after([](Activations& a) { a.assign(1, Activation::relu); }), Activation::relu);
}

}  // namespace
}  // namespace bcdnet::solver
