#pragma once

#include <string>

#include "config/settings.hpp"

namespace bcdnet::job {

/// `path`, or the model within it if it is a run folder.
std::string model_path(const std::string& path);

/// Throws InputError if writing `output` would destroy the model or the data.
void refuse_to_replace_inputs(const std::string& output, const config::Settings& settings);

}  // namespace bcdnet::job
