#pragma once

#include "bcdnet/options.hpp"
#include "data/shard.hpp"

namespace bcdnet::solver {

/// Fills in every choice that affects the result, from the data and the network alone. Pilot runs
/// may revise some. Throws InputError if an option does not suit the data. `graded_inputs` are
/// those that can have ramps; by default every numeric feature.
Options with_defaults(Options options, const data::Schema& schema, std::int64_t samples,
                      bool warm_start = false, std::optional<std::int64_t> graded_inputs = {});

/// Sets the share to hold out, where the user's way of splitting the rows calls for one.
void choose_split(const data::Shard& shard, Options& options);

/// Whether the table is too small to spare rows, so that other networks must measure its score.
bool is_cross_validated(const Options& options, const data::Shard& shard);

/// Whether it is a table, and the user has said nothing of the network or of how to train it.
bool leaves_model_open(const Options& options, const data::Schema& schema);

Preset preset_for(const Options& options, const data::Schema& schema);

/// Whether bf16 may be the default, which it is only for images. The published method solves with
/// almost no ridge, which bf16 statistics cannot support; their three digits would be a floor under
/// an emulator's error; and on tables they have not been shown to cost nothing.
bool tolerates_bf16(const Options& options);

/// The loss that the user gave, or implied by --quantile.
std::optional<Loss> named_loss(const ObjectiveOptions& objective);

}  // namespace bcdnet::solver
