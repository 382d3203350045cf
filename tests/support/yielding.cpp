// Preloaded under MPICH, which waits for a message by polling UCX and never gives up its core. With
// more ranks than cores, every collective would then take a whole time slice.
#include <dlfcn.h>
#include <sched.h>

extern "C" unsigned ucp_worker_progress(void* worker) {
  static const auto poll = reinterpret_cast<decltype(&ucp_worker_progress)>(
      dlsym(dlopen("libucp.so.0", RTLD_LAZY | RTLD_NOLOAD), "ucp_worker_progress"));
  const unsigned events = poll(worker);
  if (events == 0) sched_yield();
  return events;
}
