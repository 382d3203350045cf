#pragma once

#include <optional>

#include "bcdnet/options.hpp"
#include "data/schema.hpp"

namespace bcdnet::solver {

/// The first choice stands, so the user's beats a preset's, and a special rule beats a later one.
template <class T>
void choose(std::optional<T>& setting, std::type_identity_t<T> value) {
  if (!setting) setting = value;
}

/// Two significant digits, so that config.ini is readable.
double rounded(double value);

/// Options that are being filled in, and the measures of the job that the rules go by.
struct Draft {
  Options& options;
  const data::Schema& schema;
  double all_samples;
  bool warm_start;
  std::int64_t graded_inputs;  // those with more than two values

  /// The share that is held out, unless a rule has yet to choose another.
  double validation() const;
  double samples() const { return all_samples * (1 - validation()); }
  double blocks() const;
  /// Whether the user's --block-size holds all the samples.
  bool takes_whole_set() const;
  /// A usual block, or more if an epoch would take hundreds of steps.
  std::int64_t grown_block(double usual) const;

  /// Hidden layers, counted as at least two.
  int depth() const;
  /// Those that feed the head, counted up to 256.
  double units() const;
  /// That the outputs can move in.
  double output_directions() const;
  /// Whether the first layer may see other inputs than the scaled features.
  bool may_recode_inputs() const;

  /// How much a network can memorise of its data sets how much these hold it back.
  double ridge(double least) const;
  double radius(double most) const;
};

}  // namespace bcdnet::solver
