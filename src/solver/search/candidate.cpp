#include "solver/search/candidate.hpp"

#include <fmt/format.h>

#include "solver/search/trials.hpp"

namespace bcdnet::solver {
namespace {

template <class T>
std::string spelt(const T& value) {
  if constexpr (requires { value.has_value(); }) {
    return value ? spelt(*value) : "open ";
  } else if constexpr (std::ranges::range<T>) {
    std::string text = "[";
    for (const auto& item : value) text += spelt(item);
    return text + "] ";
  } else if constexpr (std::is_enum_v<T>) {
    return spelt(static_cast<int>(value));
  } else {
    return fmt::format("{} ", value);
  }
}

template <class... Ts>
std::string spelt_all(const Ts&... values) {
  return (spelt(values) + ...);
}

}  // namespace

std::string content_of(const Candidate& candidate, int fold) {
  const Options& o = candidate.options;
  const AnchoredOptions& a = o.anchored;
  const Departures& d = candidate.departures;
  std::string text =
      spelt_all(candidate.seeds.empty() ? o.seed : candidate.seeds[fold], candidate.trains_on_all,
                o.method, o.preset, o.network.hidden, o.network.activations, o.network.scale,
                o.objective.loss, o.objective.label_smoothing, o.stopping.epochs,
                o.stopping.validation, o.stopping.patience) +
      spelt_all(a.block_size, a.radius, a.damping, a.momentum, a.head_ridge, a.head_prox,
                a.weight_decay, a.input_noise, a.dropout, a.gram_every, a.input_rank,
                a.shift_damping, a.averaging, a.ramps, a.one_collective, a.shift_threshold,
                a.metric_rank, a.sparse_shrinkage, a.relevance) +
      spelt_all(d.epoch_steps, d.first_weights, d.weighs_samples, d.cross_fits, d.shrinkage);
  if (candidate.restoring_noise > 0) text += spelt(candidate.restoring_noise);
  if (d.joint) {
    text += spelt_all(d.joint->first_evidence, d.joint->most_samples, d.joint->only_target,
                      d.joint->weighs_outputs, d.joint->input_spreads, d.joint->held_error);
  }
  return candidate.parent == nullptr ? text : text + content_of(candidate.parent->candidate, fold);
}

}  // namespace bcdnet::solver
