// The two things that stop a run early: a signal and the clock.
#pragma once

namespace bcdnet::cli {

/// From now on SIGUSR1 and SIGTERM only set a flag, and --time-limit counts.
void watch_for_interruption();

bool was_signalled();
/// On the clock of now_seconds().
double job_start_seconds();

}  // namespace bcdnet::cli
