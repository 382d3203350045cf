#pragma once

#include <sched.h>

namespace bcdnet::comm {

/// The CPUs that this process's threads may use.
cpu_set_t allowed_cpus();

}  // namespace bcdnet::comm
