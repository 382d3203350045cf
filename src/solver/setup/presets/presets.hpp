// Each family of defaults has a file here. Its `choose_` function fills in options, which
// config.ini records; its `_modes` function sets the parts of the recipe that no option names.
#pragma once

#include "solver/recipe.hpp"
#include "solver/setup/presets/draft.hpp"

namespace bcdnet::solver {

inline constexpr double kGentleWarmUp = 10;  // steps

/// A table with fewer holds none out.
inline constexpr Index kFewRows = 250;
/// From so many on, a table can bear a network that nothing holds back.
inline constexpr Index kManyRows = 50'000;
/// More rows in a block add less than more steps would.
inline constexpr Index kLargeBlock = 4000;

int affordable_ramps(Index graded_inputs);
void choose_table(const Draft& draft);
void set_table_modes(const data::Schema& schema, Index samples, Recipe& recipe);

void choose_image(const Draft& draft);
/// What is still open of an image run in blocks, by the rules for few samples.
void choose_small_image_blocks(const Draft& draft);
void choose_image_smoothing(const Draft& draft);

inline constexpr int kEmulatorSteps = 3000;
/// Each for so many training samples.
std::vector<int> emulator_hidden(Index samples);
double emulator_decay(Index samples);
Index emulator_block(Index samples);
void choose_emulator(const Draft& draft);
void set_emulator_modes(Recipe& recipe);

/// --step-version 1, in place of the table and image presets.
void choose_first_step(const Draft& draft);
/// --step-version 1, under any preset.
void set_first_step_modes(Recipe& recipe);

/// A --block-size that holds all the samples, for tables and images.
void choose_whole_set(const Draft& draft);

void choose_proximal(const Draft& draft);
void choose_joint(const Draft& draft);

}  // namespace bcdnet::solver
