#pragma once

#include <optional>

#include "job/context.hpp"
#include "solver/checkpoint/file.hpp"

namespace bcdnet::job {

struct ResumePoint {
  bool found = false;
  std::optional<solver::checkpoint::Reader> checkpoint;  // on the root
};

/// Collective. Opens the newest whole checkpoint in --out, and takes from it every setting that
/// shapes the result, so that a release with other defaults still continues the same run. Throws
/// InputError if the user gave one of them another value.
ResumePoint find_resume_point(Context& context);

}  // namespace bcdnet::job
