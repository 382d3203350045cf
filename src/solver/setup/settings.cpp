#include "solver/setup/settings.hpp"

#include <algorithm>

namespace bcdnet::solver {
namespace {

constexpr Index kMostRamps = 2048;

}  // namespace

bool has_open_widths(const Options& options) {
  const ObjectiveOptions& objective = options.objective;
  return options.network.hidden.is_open() && options.network.skips.empty() &&
         std::max({options.network.activations.size(), objective.l1.size(), objective.l2.size(),
                   objective.lq.size()}) == 1;
}

bool takes_sparse_inputs(const Options& options) {
  const auto on_first = [](const std::vector<double>& list) {
    return !list.empty() && list[0] > 0;
  };
  const NetworkOptions& network = options.network;
  const Scale scale = network.scale.value_or(Scale::robust);
  return options.method == Method::anchored && options.anchored.step_version > 1 &&
         options.preset.value_or(Preset::table) == Preset::table && !network.hidden.empty() &&
         (scale == Scale::robust || scale == Scale::per_feature) &&
         options.anchored.input_rank <= 0 && !on_first(options.objective.l1) &&
         !on_first(options.objective.lq) && std::ranges::count(network.skips, 0, &Skip::from) == 0;
}

model::Architecture architecture_of(const Options& options, const data::Schema& schema) {
  const NetworkOptions& network = options.network;
  model::Architecture architecture{{std::max<Index>(schema.dense_width(), 1)}, {}, network.skips};
  for (int l = 0; l < std::ssize(network.hidden); ++l) {
    architecture.widths.push_back(network.hidden[l]);
    architecture.activations.push_back(item(network.activations, l));
  }
  architecture.widths.push_back(schema.outputs());
  model::check(architecture);
  return architecture;
}

std::vector<Index> trained_widths(const InputRecipe& input,
                                  const model::Architecture& architecture) {
  std::vector<Index> widths = architecture.widths;
  if (input.rank > 0) widths.front() = input.rank;
  widths.front() += std::min(input.ramps * input.graded.value_or(widths.front()), kMostRamps);
  return widths;
}

Index block_count(const Options& options, Index samples) {
  const Index size = options.anchored.block_size.value_or(AnchoredOptions::kWholeSet);
  if (options.method != Method::anchored || size == AnchoredOptions::kWholeSet) return 1;
  return std::max<Index>(samples / size, 1);
}

bool has_sparse_penalty(const Options& options) {
  for (int l = 0; l <= std::ssize(options.network.hidden); ++l) {
    if (regulariser_of(options, l).is_sparse()) return true;
  }
  return false;
}

Index numeric_features(const data::Schema& schema) {
  return schema.features() - std::ssize(schema.levels);
}

int ramps_per_column(const InputRecipe& input, const data::Schema& schema) {
  return static_cast<int>(
      std::min<Index>(input.ramps, kMostRamps / std::max<Index>(numeric_features(schema), 1)));
}

}  // namespace bcdnet::solver
