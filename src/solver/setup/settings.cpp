#include "solver/setup/settings.hpp"

#include <algorithm>

namespace bcdnet::solver {
namespace {

constexpr Index kMostRamps = 2048;

}  // namespace

model::Architecture architecture_of(const Options& options, const data::Schema& schema) {
  const NetworkOptions& network = options.network;
  model::Architecture architecture{{schema.width}, {}, network.skips};
  for (int l = 0; l < std::ssize(network.hidden); ++l) {
    architecture.widths.push_back(network.hidden[l]);
    architecture.activations.push_back(item(network.activations, l));
  }
  architecture.widths.push_back(schema.outputs());
  model::check(architecture);
  return architecture;
}

std::vector<Index> trained_widths(const Options& options, const model::Architecture& architecture) {
  std::vector<Index> widths = architecture.widths;
  if (options.anchored.input_rank > 0) widths.front() = options.anchored.input_rank;
  widths.front() += std::min(options.anchored.ramps.value_or(0) * widths.front(), kMostRamps);
  return widths;
}

Index block_count(const Options& options, Index samples) {
  const Index size = options.anchored.block_size.value_or(AnchoredOptions::kWholeSet);
  if (options.method != Method::anchored || size == AnchoredOptions::kWholeSet) return 1;
  return std::max<Index>(samples / size, 1);
}

bool starts_gently(const Options& options, Index samples) {
  return options.preset == Preset::table && options.anchored.step_version > 1 &&
         block_count(options, samples) > 1;
}

Index numeric_features(const data::Schema& schema) {
  return schema.features() - std::ssize(schema.levels);
}

int ramps_per_column(const Options& options, const data::Schema& schema) {
  return static_cast<int>(
      std::min<Index>(options.anchored.ramps.value_or(0),
                      kMostRamps / std::max<Index>(numeric_features(schema), 1)));
}

}  // namespace bcdnet::solver
