// Whether --resume, finding no checkpoint, is asked for the job that the folder has already done.
#pragma once

#include <optional>
#include <string>

#include "job/commands/commands.hpp"
#include "solver/train.hpp"

namespace bcdnet::job {

/// Of the options that shape the result, as the user gave them.
std::string settings_fingerprint(config::Settings settings);

/// Collective. Of the training and test samples, and the model to start from.
std::string data_fingerprint(const comm::Communicator& comm, const solver::Job& job);

/// Collective. The results in --out, if they are those of `job`. If they are another job's, the
/// log says how it differs. `asked` is the fingerprint of its settings.
std::optional<Trained> find_finished_run(const Context& context, const solver::Job& job,
                                         const std::string& asked);

}  // namespace bcdnet::job
