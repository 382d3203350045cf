#include "solver/search/strategies/emulators.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "model/layers/network.hpp"
#include "model/names.hpp"
#include "solver/joint/size.hpp"
#include "solver/search/selection.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver::simulation {
namespace {

model::Architecture architecture_for(const Emulator& emulator, const data::Schema& schema) {
  model::Architecture architecture{{schema.width}, {}, {}};
  architecture.widths.insert(architecture.widths.end(), emulator.hidden.begin(),
                             emulator.hidden.end());
  architecture.widths.push_back(schema.outputs());
  return architecture;
}

/// More add little to what so few weights can learn.
Index joint_samples(const Campaign& campaign) {
  constexpr Index kValues = 4000;
  const Index derivatives = campaign.schema.width * campaign.schema.outputs();
  return campaign.has_derivatives ? std::clamp<Index>(4 * kValues / derivatives, 100, kValues)
                                  : kValues;
}

Index blocks_of(const Campaign& campaign) {
  return campaign.samples / emulator_block(campaign.samples);
}

Emulator joint_network(std::vector<int> hidden, Activation activation, Index steps) {
  return {Method::joint, std::move(hidden), activation, steps};
}

/// The one that --preset emulator would train on so many samples.
Emulator anchored_network(Index samples) {
  return {.method = Method::anchored,
          .hidden = emulator_hidden(samples),
          .activation = Activation::gelu,
          .steps = kEmulatorSteps,
          .weight_decay = emulator_decay(samples)};
}

/// Applies what the user has fixed, and drops what that leaves impossible.
std::vector<Emulator> as_asked(std::vector<Emulator> emulators, const Campaign& campaign) {
  const Options& options = campaign.options;
  for (Emulator& emulator : emulators) {
    emulator.joint.most_samples = joint_samples(campaign);
    const Index steps_per_epoch = emulator.method == Method::joint ? 1 : blocks_of(campaign);
    if (options.stopping.epochs) emulator.steps = *options.stopping.epochs * steps_per_epoch;
    if (!has_open_widths(options)) emulator.hidden = options.network.hidden;
  }
  const bool only_joint = options.method == Method::joint || campaign.has_derivatives;
  std::erase_if(emulators, [&](const Emulator& emulator) {
    if (emulator.method == Method::anchored) return only_joint;
    return !only_joint &&
           joint::weight_count(emulator.joint, architecture_for(emulator, campaign.schema)) >
               joint::kMostWeights;
  });
  return emulators;
}

}  // namespace

Campaign campaign_of(const comm::Communicator& comm, const data::Shard& shard,
                     const Options& options) {
  constexpr int kUsualFolds = 4;
  constexpr Index kEnoughToChoose = 500;  // held-out samples
  constexpr Index kLargestFold = 2500;
  const Index samples = shard.total_rows;
  const int count =
      options.ensemble > 1
          ? options.ensemble
          : static_cast<int>(std::clamp<Index>(samples / kLargestFold, kUsualFolds, 100));
  if (samples < 2 * Index{count}) {
    throw InputError(
        fmt::format("--preset simulation needs {} samples for its {} folds, but has {}", 2 * count,
                    count, samples));
  }
  const int first = 2 * samples / count >= kEnoughToChoose ? 2 : count;
  const int all = options.ensemble > 1 || count == kUsualFolds ? count : first;
  return {options,
          shard.schema,
          samples - samples / count,
          shard.has_derivatives,
          make_folds(comm, shard, count, all, options.seed),
          first};
}

bool outgrows_joint(const Campaign& campaign) {
  return campaign.samples > 4 * joint_samples(campaign) && !campaign.has_derivatives &&
         campaign.options.method != Method::joint;
}

double cost_of(const Emulator& emulator, const Campaign& campaign) {
  const model::Architecture architecture = architecture_for(emulator, campaign.schema);
  const double units = std::reduce(emulator.hidden.begin(), emulator.hidden.end());
  const auto targets = static_cast<double>(campaign.schema.outputs());
  if (emulator.method == Method::anchored) {
    const auto weights = static_cast<double>(model::Layout(architecture.widths).size());
    const double block = std::min(static_cast<double>(campaign.samples) / 4, 1000.0);
    const double widest = std::max<double>(campaign.schema.width, units / 3);
    return emulator.steps * (block * (1.3e-10 * weights + 3e-9 * units + 8e-9 * targets) +
                             1e-10 * weights * widest + 1e-4);
  }
  const auto weights = static_cast<double>(joint::weight_count(emulator.joint, architecture));
  const auto samples = static_cast<double>(std::min(campaign.samples, joint_samples(campaign)));
  const Index tangents = campaign.has_derivatives ? architecture.widths.front() : 0;
  const auto rows =
      static_cast<double>(1 + tangents * joint::output_count(emulator.joint, architecture));
  return emulator.steps *
         (1.7e-11 * weights * weights * (samples * rows + 1.5 * weights) +
          samples * (4e-8 * units * static_cast<double>(1 + tangents) + 8e-9 * targets) + 2e-4);
}

Emulator scout(const Campaign& campaign) {
  constexpr double kQuick = 1;
  const std::vector<Emulator> scouts =
      as_asked({joint_network({12, 12}, Activation::silu, 50), anchored_network(campaign.samples)},
               campaign);
  const Emulator& first = scouts.front();
  if (first.method == Method::joint && cost_of(first, campaign) < kQuick) return first;
  Emulator last = scouts.back();
  if (last.method == Method::anchored) last.steps = last.steps / 10 + 1;
  return last;
}

std::vector<Emulator> first_round(const Campaign& campaign) {
  std::vector<Emulator> emulators{joint_network({12, 12, 12}, Activation::silu, 80),
                                  anchored_network(campaign.samples),
                                  joint_network({10, 10, 10, 10}, Activation::tanh, 80),
                                  joint_network({12, 12}, Activation::silu, 100)};
  // Where `joint` would see only some of the samples, the method that sees them all comes first.
  const bool is_wide = campaign.schema.width > 100;
  if (campaign.samples > joint_samples(campaign) || is_wide) std::swap(emulators[0], emulators[1]);
  // A target with noise wants the small network even from many samples.
  if (const Emulator small = anchored_network(1); small.hidden != emulator_hidden(campaign.samples))
    emulators.insert(emulators.begin() + 3, small);
  return as_asked(std::move(emulators), campaign);
}

std::vector<Emulator> second_round(const Campaign& campaign, const std::vector<double>& relevance) {
  // Sharp units on the inputs that matter most, and next to nothing on the rest. The priors alone
  // do not find this: a network first explains a step by whatever inputs are at hand.
  constexpr double kSharpness = 4;
  Emulator focused = joint_network({12, 12}, Activation::tanh, 80);
  focused.joint.weighs_outputs = true;
  double squares = 0;
  for (const double r : relevance) squares += std::pow(r, 4);
  for (const double r : relevance)
    focused.joint.input_spreads.push_back(std::max(kSharpness * r * r / std::sqrt(squares), 1e-4));
  std::vector<Emulator> emulators{focused};

  const Index targets = campaign.schema.outputs();
  for (Index k = 0; targets > 1 && targets <= kMostTargetsAlone && k < targets; ++k) {
    emulators.push_back(joint_network({8, 8}, Activation::silu, 80));
    emulators.back().joint.only_target = k;
  }
  return as_asked(std::move(emulators), campaign);
}

std::vector<Emulator> third_round(const Campaign& campaign, const Emulator& leader, int index) {
  Emulator continued = leader;
  continued.method = Method::joint;
  continued.continues = index;
  continued.joint.first_evidence = 0;
  Emulator wider = leader;
  for (int& width : wider.hidden) width += width / 2;
  if (leader.method == Method::joint) return as_asked({continued, leader, wider, leader}, campaign);

  continued.steps = 20;
  Emulator longer = leader;  // its steps shrink to nothing over a run, so it starts afresh
  longer.steps *= 2;
  return as_asked({longer, continued, leader, wider, leader}, campaign);
}

Emulator last_fit(const Emulator& chosen, double held_error) {
  Emulator last = chosen;
  last.steps =
      chosen.method == Method::joint ? std::min<Index>(chosen.steps, 16) : chosen.steps / 3 + 1;
  last.joint.first_evidence = 0;
  last.joint.held_error = held_error;
  return last;
}

Options options_of(const Emulator& emulator, const Campaign& campaign) {
  const Options& given = campaign.options;
  Options options;
  options.method = emulator.method;
  options.preset = Preset::emulator;
  options.network = given.network;
  options.network.hidden = emulator.hidden;
  if (has_open_activations(given)) options.network.activations = {emulator.activation};
  options.execution = given.execution;
  options.stopping = {.epochs = emulator.steps, .validation = 0, .patience = 0, .tolerance = 0};
  if (emulator.method == Method::anchored) {
    const Index blocks = blocks_of(campaign);
    options.anchored.block_size = emulator_block(campaign.samples);
    options.stopping.epochs = (emulator.steps + blocks - 1) / blocks;
    options.anchored.weight_decay = emulator.weight_decay;
  }
  return options;
}

Candidate candidate_of(const Emulator& emulator, const Campaign& campaign, int index) {
  Candidate candidate{options_of(emulator, campaign), {.joint = emulator.joint}};
  const Key key = Key(campaign.options.seed, Purpose::members)[index];
  for (Index f = 0; f < std::ssize(campaign.folds); ++f)
    candidate.seeds.push_back(key[f].below(Index{1} << 62));
  candidate.cost = cost_of(emulator, campaign);
  return candidate;
}

std::string describe(const Emulator& emulator, const Campaign& campaign) {
  std::string text = fmt::format(
      "layers of {} {}, {} steps that solve for {}", fmt::join(emulator.hidden, ","),
      model::name_of(options_of(emulator, campaign).network.activations.front()), emulator.steps,
      emulator.method == Method::joint ? "all weights at once" : "each layer apart");
  if (emulator.continues >= 0)
    text += fmt::format(", going on from candidate {}", emulator.continues + 1);
  if (!emulator.joint.input_spreads.empty()) text += ", starting from the inputs that matter most";
  if (emulator.is_for_one_target())
    text += fmt::format(", for {} alone",
                        data::shown(campaign.schema.targets[emulator.joint.only_target]));
  return text;
}

}  // namespace bcdnet::solver::simulation
