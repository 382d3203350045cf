// The data that `train` and `plan` are given.
#pragma once

#include <optional>

#include "data/synthetic.hpp"
#include "job/context.hpp"

namespace bcdnet::job {

/// Throws InputError unless the settings name exactly one source of training data.
void check_data_settings(const config::Settings& settings);

std::optional<data::SyntheticShape> synthetic_shape(const config::Settings& settings);

/// Collective. `schema` is null unless a model fixes it.
data::TrainingData load_splits(const Context& context, const data::Schema* schema);

}  // namespace bcdnet::job
