// The data that `train` and `plan` are given.
#pragma once

#include <optional>

#include "cli/options/settings.hpp"
#include "solver/synthetic.hpp"

namespace bcdnet::cli {

/// Throws InputError unless the settings name exactly one source of training data.
void check_data_settings(const Settings& settings);

std::optional<solver::SyntheticShape> synthetic_shape(const Settings& settings);

/// Collective. `schema` is null unless a model fixes it.
data::TrainingData load_splits(const comm::Communicator& comm, const Settings& settings,
                               const data::Schema* schema);

}  // namespace bcdnet::cli
