// Steps that several commands share.
#pragma once

#include <functional>
#include <string>

#include "comm/communicator.hpp"
#include "config/settings.hpp"

namespace bcdnet::job {

/// Collective. Runs `work` on the root alone; if it throws, every rank throws.
void on_root(const comm::Communicator& comm, const std::function<void()>& work);

/// A data::Notify that writes to the log.
void log_note(const std::string& note);

/// `path`, or the model within it if it is a run folder.
std::string model_path(const std::string& path);

/// Throws InputError if writing `output` would destroy the model or the data.
void refuse_to_replace_inputs(const std::string& output, const config::Settings& settings);

}  // namespace bcdnet::job
