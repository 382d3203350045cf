// What stands between the user's columns and the networks. docs/file-formats.md has the formulas.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "model/transforms/logarithm.hpp"

namespace bcdnet::model {

/// Under --advance, a network gives the change of an input, as it sees that input.
struct Increment {
  std::int64_t input = 0;
  double most = 0;  // up or down; it keeps a state that has left the training data from exploding

  bool operator==(const Increment&) const = default;
};

struct Term {
  std::int64_t index = 0;
  double factor = 0;

  bool operator==(const Term&) const = default;
};

/// The sum over the targets is the sum over the inputs plus the constant, in the user's units.
struct Law {
  std::vector<Term> targets;
  std::vector<Term> inputs;
  double constant = 0;

  bool operator==(const Law&) const = default;
};

struct Transforms {
  std::vector<Logarithm> inputs;  // each list ascends by index
  std::vector<Logarithm> targets;
  std::vector<Increment> state{};  // one for each target, or none
  std::vector<Law> laws{};
  std::vector<double> spreads{};  // with laws, per target: how readily it gives way to them

  bool operator==(const Transforms&) const = default;

  /// Whether the networks see other data than the user's.
  bool changes_data() const { return !inputs.empty() || !targets.empty() || !state.empty(); }
  bool outputs_need_inputs() const { return !state.empty() || !laws.empty(); }
  bool has_positives() const {
    return std::ranges::any_of(inputs, &Logarithm::is_declared_positive) ||
           std::ranges::any_of(targets, &Logarithm::is_declared_positive);
  }

  /// Takes a sample's inputs, in place, to those that the networks see. False if it cannot.
  bool encode_inputs(double* x) const {
    bool takes_all = true;
    for (const Logarithm& log : inputs) {
      takes_all = takes_all && log.takes(x[log.index]);
      x[log.index] = log.of(x[log.index]);
    }
    return takes_all;
  }
  /// Likewise its targets, given the inputs that the networks see.
  void encode_targets(const double* seen, double* y) const {
    for (const Logarithm& log : targets) y[log.index] = log.of(y[log.index]);
    for (std::size_t k = 0; k < state.size(); ++k) y[k] -= seen[state[k].input];
  }
};

/// Null if the column has none.
inline const Logarithm* find_logarithm(const std::vector<Logarithm>& logs, std::int64_t index) {
  const auto found = std::ranges::lower_bound(logs, index, {}, &Logarithm::index);
  return found != logs.end() && found->index == index ? &*found : nullptr;
}

}  // namespace bcdnet::model
