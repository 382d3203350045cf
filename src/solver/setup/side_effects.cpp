// Each option is taken away in turn and the recipe resolved again, so that no rule is stated twice.
#include "solver/setup/side_effects.hpp"

#include <fmt/format.h>

#include <array>

#include "solver/setup/defaults.hpp"
#include "solver/setup/resolve.hpp"

namespace bcdnet::solver {
namespace {

struct Suspect {
  std::string name;
  void (*remove)(Options&);
};

std::vector<Suspect> suspects_in(const Options& given) {
  const auto any = [](const std::vector<double>& values) {
    return std::ranges::any_of(values, [](double value) { return value > 0; });
  };
  const AnchoredOptions& anchored = given.anchored;
  std::vector<Suspect> suspects;
  if (any(given.objective.l1) || any(given.objective.lq)) {
    suspects.push_back({any(given.objective.l1) ? "--l1" : "--lq",
                        [](Options& o) { o.objective.l1 = o.objective.lq = {0}; }});
  }
  if (!given.network.skips.empty())
    suspects.push_back({"--skip", [](Options& o) { o.network.skips.clear(); }});
  if (anchored.input_rank > 0)
    suspects.push_back({"--input-rank", [](Options& o) { o.anchored.input_rank = 0; }});
  if (anchored.head_prox && *anchored.head_prox < kHoldingProx) {
    suspects.push_back({fmt::format("--head-prox under {}", kHoldingProx),
                        [](Options& o) { o.anchored.head_prox.reset(); }});
  }
  if (anchored.input_noise > 0.0 || anchored.dropout > 0.0) {
    suspects.push_back({anchored.dropout > 0.0 ? "--dropout" : "--input-noise", [](Options& o) {
                          o.anchored.input_noise.reset();
                          o.anchored.dropout.reset();
                        }});
  }
  if (given.objective.label_smoothing > 0.0)
    suspects.push_back(
        {"--label-smoothing", [](Options& o) { o.objective.label_smoothing.reset(); }});
  return suspects;
}

struct Feature {
  std::string_view name;
  bool is_on;
};

auto features_of(const Recipe& recipe) {
  const AnchoredRecipe& anchored = recipe.anchored;
  bool two_sided = true;
  bool low_rank = true;
  for (int l = 0; l + 1 < std::ssize(recipe.objective.regularisers); ++l) {
    two_sided = two_sided && recipe.is_two_sided(l);
    low_rank = low_rank && recipe.metric_rank(l) > 0;
  }
  return std::to_array<Feature>(
      {{"robust scaling", recipe.input.scale == Scale::robust},
       {"ramps", recipe.input.ramps > 0},
       {"the input subspace", recipe.input.rank > 0},
       {"averaging", anchored.averaging > 0},
       {"the metric on the shifts", two_sided},
       {"the low-rank metrics", low_rank},
       {"the reuse of the head's Gram matrix", anchored.head.held},
       {"the exact last fit of the head", anchored.head.exact_finish},
       {"the undoing of steps that raise the objective", anchored.guard == Guard::rise},
       {"calibration", recipe.stopping.calibrates && recipe.stopping.validates}});
}

}  // namespace

std::vector<std::string> side_effects(const Options& given, const Options& chosen,
                                      const Problem& problem) {
  if (given.method != Method::anchored) return {};
  const data::Shard& shard = *problem.set.shard;
  const bool warm_start = problem.start != nullptr;
  const auto features_under = [&](Options options) {
    options = with_defaults(std::move(options), shard.schema, shard.total_rows, warm_start);
    options.execution = chosen.execution;
    return features_of(resolve(options, shard.schema, problem.set.total, warm_start));
  };
  Options asked = given;
  asked.objective.loss = chosen.objective.loss;  // which --label-smoothing may have implied
  const auto with = features_under(asked);
  std::vector<std::string> lines;
  for (const Suspect& suspect : suspects_in(given)) {
    Options plain = asked;
    suspect.remove(plain);
    const auto without = features_under(plain);
    std::vector<std::string_view> lost;
    for (std::size_t i = 0; i < with.size(); ++i) {
      if (without[i].is_on && !with[i].is_on) lost.push_back(with[i].name);
    }
    if (!lost.empty())
      lines.push_back(fmt::format("{} turns off {}", suspect.name, fmt::join(lost, ", ")));
  }
  return lines;
}

}  // namespace bcdnet::solver
