// Where a run's time goes, by named phase.
#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <vector>

#include "comm/communicator.hpp"

namespace bcdnet::solver {

/// A rank's own work. All but the last two are parts of an anchored step.
enum class Phase { forward, head, factors, backward, layers, copies, validation, other };
inline constexpr std::array<std::string_view, 8> kPhases{
    "forward", "head", "factors", "backward", "layers", "copies", "validation", "other"};

/// In seconds.
struct Profile {
  std::array<double, kPhases.size()> work{};
  double waiting = 0;  // for a rank that had more to do
  double sending = 0;  // all other time in collectives

  double of(Phase phase) const { return work.at(static_cast<std::size_t>(phase)); }
  void add(const Profile& more);
};

/// Tells waiting from sending without a barrier. Between two points at which the ranks meet, each
/// has waited for as long as the busiest has worked more.
class Profiler {
 public:
  /// From here on, with these ranks. What came since the last meeting is forgotten.
  void start(const comm::Communicator& comm);
  /// The work from now on is of this phase.
  void enter(Phase phase);
  /// Call on all ranks after a collective that makes them wait for each other.
  void meet();
  /// Collective, if `at_end` or if many meetings have been noted. Finds the waits in them.
  void settle(bool at_end);

  /// Without `sending` and Phase::other, which are what remains of the totals.
  Profile& so_far() { return profile_; }

 private:
  double seconds_worked() const;

  std::optional<comm::Communicator> comm_;
  Profile profile_;
  Phase phase_ = Phase::other;
  double entered_ = 0;
  double met_ = 0;
  std::vector<double> work_before_meetings_;
};

/// Collective. The mean over the ranks, each of which has spent `seconds` in all, and
/// `communication_seconds` of them in collectives.
Profile mean_profile(const comm::Communicator& comm, Profile own, double seconds,
                     double communication_seconds);

}  // namespace bcdnet::solver
