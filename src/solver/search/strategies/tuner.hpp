// Tries the neighbours of the best point so far, a few at a time.
#pragma once

#include <array>
#include <set>
#include <string>

#include "solver/search/selection.hpp"
#include "solver/search/strategies/knobs.hpp"

namespace bcdnet::solver {

struct Scored {
  Point point;
  Trial* trial = nullptr;
  double loss = INFINITY;
};

/// Its members are collective, and may throw Interrupted.
class Tuner {
 public:
  /// So many are tried side by side, whatever the rank count.
  static constexpr int kBatch = 4;

  /// It tunes on the first `folds` of the trials' folds, and has spent `spent` before it begins.
  Tuner(Search& search, Trials& trials, const Judge& judge, int folds, double spent);

  /// Starts a rung from the best of these. Returns false if they all fail.
  bool start_from(const std::vector<Point>& points);
  /// Goes on from a point that has been tried.
  void return_to(const Scored& earlier);
  /// Tries up to `count` neighbours. Returns false if none is left that is worth a trial.
  bool tune(int count);

  const Scored& best() const { return best_; }
  /// The few best of all that have been tried, the best first. The others' networks are gone.
  const std::vector<Scored>& leaders() const { return leaders_; }
  /// In nominal seconds.
  double spent() const { return spent_; }
  double cost_of_trial() const { return folds_ * best_.trial->candidate.cost; }

 private:
  struct Turn {
    double promise;
    int direction;
  };

  bool is_new(const Point& point);
  std::vector<Scored> score(const std::vector<Point>& points);
  void keep_leaders(const std::vector<Scored>& tried);

  Search& search_;
  Trials& trials_;
  const Judge& judge_;
  int folds_;
  double spent_;
  std::array<Turn, kKnobs> turns_{};
  std::set<std::string> seen_;
  std::optional<Point> combined_;  // of the turns that each helped in the last batch
  Scored best_;
  std::vector<Scored> leaders_;
  std::vector<const Trial*> anchors_;  // the best of each earlier rung, to which it may return
};

}  // namespace bcdnet::solver
