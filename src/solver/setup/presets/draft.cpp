#include "solver/setup/presets/draft.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "data/cells/numbers.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {

double rounded(double value) {
  return data::parse_number(fmt::format("{:.1e}", value)).value_or(value);
}

double Draft::validation() const {
  return options.stopping.validation.value_or(options.stopping.patience > 0 ? 0.1 : 0);
}

double Draft::blocks() const {
  return static_cast<double>(block_count(options, static_cast<Index>(samples())));
}

bool Draft::takes_whole_set() const {
  const std::optional<std::int64_t> size = options.anchored.block_size;
  return size == AnchoredOptions::kWholeSet || size >= static_cast<std::int64_t>(all_samples);
}

std::int64_t Draft::grown_block(double usual) const {
  return static_cast<std::int64_t>(std::max(usual, samples() / 256));
}

int Draft::depth() const { return std::max(static_cast<int>(options.network.hidden.size()), 2); }

double Draft::units() const {
  const std::vector<int>& hidden = options.network.hidden;
  return static_cast<double>(std::min<Index>(hidden.empty() ? schema.width : hidden.back(), 256));
}

double Draft::output_directions() const {
  return static_cast<double>(schema.outputs() - (schema.task == Task::classification ? 1 : 0));
}

bool Draft::may_recode_inputs() const {
  const auto from_input = [](const Skip& skip) { return skip.from == 0; };
  return !options.network.hidden.empty() && !regulariser_of(options, 0).is_sparse() &&
         std::ranges::none_of(options.network.skips, from_input);
}

double Draft::ridge(double least) const {
  return rounded(std::clamp(units() * units() / 64 / samples(), least, 5.0));
}

double Draft::radius(double most) const {
  return rounded(most * std::clamp(std::sqrt(samples() / (20 * units())), 0.25, 1.0));
}

}  // namespace bcdnet::solver
