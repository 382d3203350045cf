// The candidates that a budget tries: a starting recipe, grown to a cost, with some knobs turned.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "solver/search/candidate.hpp"
#include "solver/search/nominal_cost.hpp"

namespace bcdnet::solver {

/// In the order in which they have most often mattered.
enum class Knob : std::size_t {
  radius,
  first_weights,
  damping,
  decay,
  weighing,
  block,
  depth,
  width,
  activation,
  noise,
  ramps,
  shift_damping,
  dropout,
  scale,
  momentum,
  head,
  count
};

inline constexpr auto kKnobs = static_cast<std::size_t>(Knob::count);

struct Family {
  const Options* given;  // what the user has fixed stays
  Options options;       // filled in
  const data::Schema* schema;
  Index rows;  // that train
  std::optional<Index> graded_inputs;

  Index steps() const;
  NominalCost cost() const { return nominal_cost(options, *schema, rows, graded_inputs); }
};

struct Point {
  const Family* family = nullptr;
  double cost = 0;  // that a network is meant to have
  std::array<int, kKnobs> turns{};
};

/// The way in which the knob is first turned, +1 or -1.
int first_direction(Knob knob);

/// A knob that the user has fixed, or that is at the end of its range, changes nothing.
Candidate candidate_at(const Point& point);

/// In the words of the command line, where it has them.
std::string describe(const Candidate& candidate);

}  // namespace bcdnet::solver
