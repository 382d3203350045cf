#include "solver/search/strategies/tuner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace bcdnet::solver {
namespace {

constexpr double kLead = 0.5;       // in standard errors; a false lead costs little
constexpr double kAfterLoss = 0.4;  // of a knob's promise, when a turn of it has not helped
constexpr double kLeastPromise = 0.01;

double first_promise(std::size_t knob) { return std::pow(0.93, static_cast<double>(knob)); }

}  // namespace

Tuner::Tuner(Search& search, Trials& trials, const Judge& judge, int folds, double spent)
    : search_(search), trials_(trials), judge_(judge), folds_(folds), spent_(spent) {
  for (std::size_t k = 0; k < kKnobs; ++k)
    turns_.at(k) = {first_promise(k), first_direction(static_cast<Knob>(k))};
}

bool Tuner::is_new(const Point& point) {
  return seen_.insert(content_of(candidate_at(point), 0)).second;
}

std::vector<Scored> Tuner::score(const std::vector<Point>& points) {
  const double budget = *search_.job.options.budget;
  const double before = spent_;
  std::vector<Scored> scored;
  std::vector<Trial*> added;
  for (const Point& point : points) {
    scored.push_back({point, added.emplace_back(&trials_.add(candidate_at(point)))});
    spent_ += folds_ * added.back()->candidate.cost;
  }
  trials_.run(added, folds_, {before / budget, spent_ / budget});
  for (Scored& one : scored) {
    const TriedNetwork* failed = one.trial->failure();
    if (failed == nullptr) one.loss = judge_.loss(outputs_of(*one.trial, folds_));
    search_.note(fmt::format("trial {}: {}; {}", one.trial->number, describe(one.trial->candidate),
                             failed != nullptr
                                 ? "dropped: " + failed->failure
                                 : fmt::format("error {:.4g}", judge_.error_of(one.loss))));
  }
  return scored;
}

void Tuner::keep_leaders(const std::vector<Scored>& tried) {
  constexpr std::size_t kKept = 12;
  std::ranges::copy_if(tried, std::back_inserter(leaders_),
                       [](const Scored& one) { return std::isfinite(one.loss); });
  std::ranges::stable_sort(leaders_, {}, &Scored::loss);
  for (; leaders_.size() > kKept; leaders_.pop_back()) {
    if (std::ranges::count(anchors_, leaders_.back().trial) == 0 &&
        leaders_.back().trial != best_.trial)
      leaders_.back().trial->networks.clear();
  }
  if (!leaders_.empty()) search_.best_so_far = trials_.result_of(*leaders_.front().trial, 0);
}

bool Tuner::start_from(const std::vector<Point>& points) {
  std::vector<Point> fresh;
  std::ranges::copy_if(points, std::back_inserter(fresh), [&](auto& p) { return is_new(p); });
  if (fresh.empty()) return false;
  const std::vector<Scored> scored = score(fresh);
  const Scored& first = *std::ranges::min_element(scored, {}, &Scored::loss);
  if (std::isinf(first.loss) && best_.trial != nullptr) return false;
  first.trial->require();
  anchors_.push_back(best_.trial);
  return_to(first);
  keep_leaders(scored);
  return true;
}

/// What has failed at another cost may help at this one.
void Tuner::return_to(const Scored& earlier) {
  best_ = earlier;
  combined_.reset();
  for (std::size_t k = 0; k < kKnobs; ++k)
    turns_.at(k).promise =
        std::sqrt(std::max(turns_.at(k).promise, kLeastPromise) * first_promise(k));
}

bool Tuner::tune(int count) {
  std::vector<Point> points;
  std::vector<std::size_t> knobs;
  if (combined_ && is_new(*combined_)) {
    points.push_back(*combined_);
    knobs.push_back(kKnobs);
  }
  combined_.reset();
  while (std::ssize(points) < count) {
    std::size_t k = kKnobs;
    for (std::size_t other = 0; other < kKnobs; ++other) {
      const double to_beat = k < kKnobs ? turns_.at(k).promise : kLeastPromise;
      if (turns_.at(other).promise > to_beat && std::ranges::count(knobs, other) == 0) k = other;
    }
    if (k == kKnobs) break;
    Turn& turn = turns_.at(k);
    Point point = best_.point;
    point.turns.at(k) += turn.direction;
    if (is_new(point)) {
      points.push_back(point);
      knobs.push_back(k);
    } else {
      turn = {kAfterLoss * turn.promise, -turn.direction};
    }
  }
  if (points.empty()) return false;

  const std::vector<Scored> scored = score(points);
  const Scored parent = best_;
  Point combined = parent.point;
  for (std::size_t i = 0; i < scored.size(); ++i) {
    const Scored& one = scored[i];
    const bool helps =
        std::isfinite(one.loss) &&
        judge_.leads(outputs_of(*one.trial, folds_), outputs_of(*parent.trial, folds_), kLead);
    if (helps && one.loss < best_.loss) best_ = one;
    for (std::size_t k = 0; helps && k < kKnobs; ++k) {
      if (one.point.turns.at(k) != parent.point.turns.at(k))
        combined.turns.at(k) = one.point.turns.at(k);
    }
    if (knobs[i] == kKnobs || helps) continue;
    Turn& turn = turns_.at(knobs[i]);
    turn = {kAfterLoss * turn.promise, -turn.direction};
  }
  combined_ = combined;
  keep_leaders(scored);
  return true;
}

}  // namespace bcdnet::solver
