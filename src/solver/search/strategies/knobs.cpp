#include "solver/search/strategies/knobs.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "model/names.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

// How a recipe follows its cost, as powers of it. The steps take the rest. These only place the
// first trial of a rung, whose neighbours correct them.
constexpr double kWidthPower = 0.17;
constexpr double kBlockPower = 0.22;
constexpr double kRadiusPower = -0.15;
constexpr double kTotalDecayPower = 0.25;
constexpr double kNoisePower = -0.25;  // a closer fit strays less far

constexpr Index kFewestSteps = 20;
constexpr Index kMostEpochs = 20;  // each is a look at the held-out rows

class Turner {
 public:
  explicit Turner(const Point& point)
      : point_(point),
        family_(*point.family),
        given_(*family_.given),
        growth_(point.cost / family_.cost().of(family_.steps())),
        candidate_{family_.options},
        options_(candidate_.options),
        anchored_(options_.anchored) {}

  Candidate turn_all() {
    shape_network();
    code_inputs();
    shape_step();
    set_length();
    return candidate_;
  }

 private:
  int turns(Knob knob) const { return point_.turns.at(static_cast<std::size_t>(knob)); }
  double factor(Knob knob, double each) const { return std::pow(each, turns(knob)); }

  /// A setting that may be off: its first turn sets it to `least`, and below that it is off again.
  double from_zero(double value, Knob knob, double each, double least) const {
    if (turns(knob) == 0) return value;
    const double turned = (value > 0 ? value : least / each) * factor(knob, each);
    return turned < 0.99 * least ? 0 : rounded(turned);
  }

  void shape_network() {
    constexpr int kMostLayers = 8;
    constexpr double kWidthStep = 8;
    NetworkOptions& network = options_.network;
    if (has_open_widths(given_)) {
      const double width =
          network.hidden.front() * std::pow(growth_, kWidthPower) * factor(Knob::width, 1.5);
      const int depth = static_cast<int>(network.hidden.size()) + turns(Knob::depth);
      const double step = width < 8 * kWidthStep ? kWidthStep : 2 * kWidthStep;
      network.hidden =
          std::vector(std::clamp(depth, 1, kMostLayers),
                      static_cast<int>(step * std::max(std::round(width / step), 1.0)));
    }
    if (has_open_activations(given_) && turns(Knob::activation) != 0) {
      const bool is_gelu = network.activations.front() == Activation::gelu;
      const Activation other = is_gelu ? Activation::relu : Activation::gelu;
      network.activations = {turns(Knob::activation) > 0 ? other : Activation::silu};
    }
    candidate_.departures.first_weights = factor(Knob::first_weights, 2);
  }

  void code_inputs() {
    const AnchoredOptions& fixed = given_.anchored;
    std::optional<Scale>& scale = options_.network.scale;
    if (turns(Knob::scale) > 0 && !given_.network.scale && !fixed.ramps && !fixed.relevance &&
        anchored_.input_rank == 0) {
      scale = scale == Scale::per_feature ? Scale::robust : Scale::per_feature;
      anchored_.ramps = 0;
      anchored_.relevance.emplace();
    }
    if (turns(Knob::ramps) > 0 && !fixed.ramps && scale == Scale::robust && family_.graded_inputs)
      anchored_.ramps = anchored_.ramps > 0 ? 0 : affordable_ramps(*family_.graded_inputs);
    if (!given_.constraints.advance.empty()) {  // plain noise and dropout only blur a step
      const double noise = from_zero(0, Knob::noise, 4, 0.0025) * std::pow(growth_, kNoisePower);
      candidate_.restoring_noise = noise > 0 ? std::min(rounded(noise), 1.0) : 0;
      return;
    }
    if (!fixed.input_noise)
      anchored_.input_noise = from_zero(*anchored_.input_noise, Knob::noise, 1.7, 0.05);
    if (!fixed.dropout)
      anchored_.dropout = std::min(from_zero(*anchored_.dropout, Knob::dropout, 2, 0.05), 0.5);
  }

  void shape_step() {
    const AnchoredOptions& fixed = given_.anchored;
    const auto times = [](std::optional<double>& setting, const std::optional<double>& asked,
                          double by) { setting = asked.value_or(rounded(*setting * by)); };
    if (!fixed.block_size) {
      const auto usual = static_cast<double>(*anchored_.block_size);
      const double block = usual * std::pow(growth_, kBlockPower) * factor(Knob::block, 2);
      anchored_.block_size =
          static_cast<Index>(std::clamp(rounded(block), std::min(usual, 16.0),
                                        std::max(usual, static_cast<double>(family_.rows) / 4)));
    }
    times(anchored_.radius, fixed.radius,
          std::pow(growth_, kRadiusPower) * factor(Knob::radius, 2));
    times(anchored_.damping, fixed.damping, factor(Knob::damping, 4));
    if (anchored_.shift_damping == 0.0 && turns(Knob::shift_damping) < 0)
      choose_open(anchored_.shift_damping, fixed.shift_damping, 2);
    times(anchored_.shift_damping, fixed.shift_damping,
          factor(Knob::damping, 4) * factor(Knob::shift_damping, 4));
    times(anchored_.head_prox, fixed.head_prox, factor(Knob::head, 8));
    times(anchored_.head_ridge, fixed.head_ridge, factor(Knob::head, 8));
    choose_open(anchored_.momentum, fixed.momentum,
                std::max(1 - rounded((1 - *anchored_.momentum) / factor(Knob::momentum, 2)), 0.0));
    candidate_.departures.weighs_samples =
        turns(Knob::weighing) > 0 && anchored_.shift_threshold == 0.0;
  }

  static void choose_open(std::optional<double>& setting, const std::optional<double>& asked,
                          double value) {
    setting = asked.value_or(value);
  }

  void set_length() {
    constexpr double kLeastTotalDecay = 0.3;
    constexpr double kMostDecay = 0.05;
    const NominalCost cost =
        nominal_cost(options_, *family_.schema, family_.rows, family_.graded_inputs);
    const Index blocks = block_count(options_, family_.rows);
    StoppingOptions& stopping = options_.stopping;
    Index steps = *stopping.epochs * blocks;
    if (!given_.stopping.epochs) {
      steps = std::max(static_cast<Index>(rounded(cost.steps_for(point_.cost))), kFewestSteps);
      const Index epochs = std::clamp<Index>(steps / blocks, 1, kMostEpochs);
      stopping.epochs = static_cast<int>(epochs);
      candidate_.departures.epoch_steps = steps / epochs;
    }
    stopping.patience = given_.stopping.patience.value_or(0);
    const double usual = *anchored_.weight_decay * static_cast<double>(family_.steps());
    const double total =
        from_zero(usual * std::pow(growth_, kTotalDecayPower), Knob::decay, 3, kLeastTotalDecay);
    choose_open(anchored_.weight_decay, given_.anchored.weight_decay,
                rounded(std::min(total / static_cast<double>(steps), kMostDecay)));
    candidate_.cost = cost.of(steps);
  }

  const Point& point_;
  const Family& family_;
  const Options& given_;
  double growth_;
  Candidate candidate_;
  Options& options_;
  AnchoredOptions& anchored_;
};

}  // namespace

Index Family::steps() const { return *options.stopping.epochs * block_count(options, rows); }

int first_direction(Knob knob) {
  return knob == Knob::radius || knob == Knob::damping || knob == Knob::block ||
                 knob == Knob::shift_damping
             ? -1
             : 1;
}

Candidate candidate_at(const Point& point) { return Turner(point).turn_all(); }

std::string describe(const Candidate& candidate) {
  const Options& options = candidate.options;
  const AnchoredOptions& a = options.anchored;
  const Departures& departures = candidate.departures;
  const int epochs = *options.stopping.epochs;
  std::string text = fmt::format(
      "{} {} {}, {} of {} rows, radius {}, damping {} and {}, momentum {:.3g}, scale {}",
      model::name_of(*options.preset), fmt::join(options.network.hidden, ","),
      model::name_of(options.network.activations.front()),
      departures.epoch_steps > 0 ? fmt::format("{} steps", epochs * departures.epoch_steps)
                                 : fmt::format("{} epochs in blocks", epochs),
      *a.block_size, *a.radius, *a.damping, *a.shift_damping, *a.momentum,
      model::name_of(*options.network.scale));
  const auto add = [&](std::string_view name, double value, double usual = 0) {
    if (value != usual) text += fmt::format(", {} {}", name, value);
  };
  add("head prox", *a.head_prox);
  add("decay", *a.weight_decay);
  add("ramps", *a.ramps);
  add("input noise", *a.input_noise);
  add("restoring noise", candidate.restoring_noise);
  add("dropout", *a.dropout);
  add("first weights times", departures.first_weights, 1);
  return departures.weighs_samples ? text + ", weighted metrics" : text;
}

}  // namespace bcdnet::solver
