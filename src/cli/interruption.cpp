#include "cli/interruption.hpp"

#include <atomic>
#include <csignal>

#include "support/clock.hpp"

namespace bcdnet::cli {
namespace {

std::atomic<bool> signalled = false;  // the handler may run on any thread
double started = 0;

}  // namespace

void watch_for_interruption() {
  started = now_seconds();
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { signalled = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGUSR1, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

bool was_signalled() { return signalled; }

double job_start_seconds() { return started; }

}  // namespace bcdnet::cli
