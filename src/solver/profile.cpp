#include "solver/profile.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/clock.hpp"

namespace bcdnet::solver {

void Profile::add(const Profile& more) {
  std::ranges::transform(work, more.work, work.begin(), std::plus());
  waiting += more.waiting;
  sending += more.sending;
}

double Profiler::seconds_worked() const { return now_seconds() - comm_->traffic().seconds; }

void Profiler::start(const comm::Communicator& comm) {
  comm_ = comm;
  phase_ = Phase::other;
  entered_ = met_ = seconds_worked();
}

void Profiler::enter(Phase phase) {
  if (!comm_) return;
  const double now = seconds_worked();
  const double worked = now - std::exchange(entered_, now);
  if (phase_ != Phase::other) profile_.work.at(static_cast<std::size_t>(phase_)) += worked;
  phase_ = phase;
}

void Profiler::meet() {
  if (!comm_ || comm_->size() == 1) return;
  const double now = seconds_worked();
  work_before_meetings_.push_back(now - std::exchange(met_, now));
}

void Profiler::settle(bool at_end) {
  constexpr std::size_t kWorthACollective = 1024;
  if (work_before_meetings_.size() < (at_end ? 1 : kWorthACollective)) return;
  std::vector<double> most = work_before_meetings_;
  comm_->allreduce(std::span(most), comm::Reduction::max);
  for (std::size_t i = 0; i < most.size(); ++i)
    profile_.waiting += most[i] - work_before_meetings_[i];
  work_before_meetings_.clear();
}

Profile mean_profile(const comm::Communicator& comm, Profile own, double seconds,
                     double communication_seconds) {
  const double named = std::reduce(own.work.begin(), own.work.end());
  own.work.back() = std::max(seconds - communication_seconds - named, 0.0);
  std::vector<double> sums(own.work.begin(), own.work.end());
  const double waiting = std::min(own.waiting, communication_seconds);
  sums.insert(sums.end(), {waiting, communication_seconds - waiting});
  comm.allreduce(std::span(sums));
  for (double& sum : sums) sum /= comm.size();
  Profile mean{.waiting = sums.end()[-2], .sending = sums.back()};
  std::copy_n(sums.begin(), mean.work.size(), mean.work.begin());
  return mean;
}

}  // namespace bcdnet::solver
