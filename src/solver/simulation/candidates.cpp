#include "solver/simulation/candidates.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

#include "model/layers/network.hpp"
#include "model/names.hpp"
#include "solver/joint/size.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver::simulation {
namespace {

model::Architecture architecture_for(const Candidate& candidate, const data::Schema& schema) {
  model::Architecture architecture{{schema.width}, {}, {}};
  architecture.widths.insert(architecture.widths.end(), candidate.hidden.begin(),
                             candidate.hidden.end());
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

Candidate joint_network(std::vector<int> hidden, Activation activation, Index steps) {
  return {Method::joint, std::move(hidden), activation, steps};
}

/// The one that --preset emulator would train on so many samples.
Candidate anchored_network(Index samples) {
  return {.method = Method::anchored,
          .hidden = emulator_hidden(samples),
          .activation = Activation::gelu,
          .steps = kEmulatorSteps,
          .weight_decay = emulator_decay(samples)};
}

/// Applies what the user has fixed, and drops what that leaves impossible.
std::vector<Candidate> as_asked(std::vector<Candidate> candidates, const Campaign& campaign) {
  const Options& options = campaign.options;
  for (Candidate& candidate : candidates) {
    candidate.joint.most_samples = joint_samples(campaign);
    const Index steps_per_epoch = candidate.method == Method::joint ? 1 : blocks_of(campaign);
    if (options.stopping.epochs) candidate.steps = *options.stopping.epochs * steps_per_epoch;
    if (!has_open_widths(options)) candidate.hidden = options.network.hidden;
  }
  const bool only_joint = options.method == Method::joint || campaign.has_derivatives;
  std::erase_if(candidates, [&](const Candidate& candidate) {
    if (candidate.method == Method::anchored) return only_joint;
    return !only_joint &&
           joint::weight_count(candidate.joint, architecture_for(candidate, campaign.schema)) >
               joint::kMostWeights;
  });
  return candidates;
}

}  // namespace

double cost_of(const Candidate& candidate, const Campaign& campaign) {
  const model::Architecture architecture = architecture_for(candidate, campaign.schema);
  const double units = std::reduce(candidate.hidden.begin(), candidate.hidden.end());
  const auto targets = static_cast<double>(campaign.schema.outputs());
  if (candidate.method == Method::anchored) {
    const auto weights = static_cast<double>(model::Layout(architecture.widths).size());
    const double block = std::min(static_cast<double>(campaign.samples) / 4, 1000.0);
    const double widest = std::max<double>(campaign.schema.width, units / 3);
    return candidate.steps * (block * (1.3e-10 * weights + 3e-9 * units + 8e-9 * targets) +
                              1e-10 * weights * widest + 1e-4);
  }
  const auto weights = static_cast<double>(joint::weight_count(candidate.joint, architecture));
  const auto samples = static_cast<double>(std::min(campaign.samples, joint_samples(campaign)));
  const Index tangents = campaign.has_derivatives ? architecture.widths.front() : 0;
  const auto rows =
      static_cast<double>(1 + tangents * joint::output_count(candidate.joint, architecture));
  return candidate.steps *
         (1.7e-11 * weights * weights * (samples * rows + 1.5 * weights) +
          samples * (4e-8 * units * static_cast<double>(1 + tangents) + 8e-9 * targets) + 2e-4);
}

Candidate scout(const Campaign& campaign) {
  constexpr double kQuick = 1;
  const std::vector<Candidate> scouts =
      as_asked({joint_network({12, 12}, Activation::silu, 50), anchored_network(campaign.samples)},
               campaign);
  const Candidate& first = scouts.front();
  if (first.method == Method::joint && cost_of(first, campaign) < kQuick) return first;
  Candidate last = scouts.back();
  if (last.method == Method::anchored) last.steps = last.steps / 10 + 1;
  return last;
}

std::vector<Candidate> first_round(const Campaign& campaign) {
  std::vector<Candidate> candidates{joint_network({12, 12, 12}, Activation::silu, 80),
                                    anchored_network(campaign.samples),
                                    joint_network({10, 10, 10, 10}, Activation::tanh, 80),
                                    joint_network({12, 12}, Activation::silu, 100)};
  // Where `joint` would see only some of the samples, the method that sees them all comes first.
  const bool is_wide = campaign.schema.width > 100;
  if (campaign.samples > joint_samples(campaign) || is_wide)
    std::swap(candidates[0], candidates[1]);
  // A target with noise wants the small network even from many samples.
  if (const Candidate small = anchored_network(1);
      small.hidden != emulator_hidden(campaign.samples))
    candidates.insert(candidates.begin() + 3, small);
  return as_asked(std::move(candidates), campaign);
}

std::vector<Candidate> second_round(const Campaign& campaign,
                                    const std::vector<double>& relevance) {
  // Sharp units on the inputs that matter most, and next to nothing on the rest. The priors alone
  // do not find this: a network first explains a step by whatever inputs are at hand.
  constexpr double kSharpness = 4;
  Candidate focused = joint_network({12, 12}, Activation::tanh, 80);
  focused.joint.weighs_outputs = true;
  double squares = 0;
  for (const double r : relevance) squares += std::pow(r, 4);
  for (const double r : relevance)
    focused.joint.input_spreads.push_back(std::max(kSharpness * r * r / std::sqrt(squares), 1e-4));
  std::vector<Candidate> candidates{focused};

  const Index targets = campaign.schema.outputs();
  for (Index k = 0; targets > 1 && targets <= kMostTargetsAlone && k < targets; ++k) {
    candidates.push_back(joint_network({8, 8}, Activation::silu, 80));
    candidates.back().joint.only_target = k;
  }
  return as_asked(std::move(candidates), campaign);
}

std::vector<Candidate> third_round(const Campaign& campaign, const Candidate& leader, int index) {
  Candidate continued = leader;
  continued.method = Method::joint;
  continued.continues = index;
  continued.joint.first_evidence = 0;
  Candidate wider = leader;
  for (int& width : wider.hidden) width += width / 2;
  if (leader.method == Method::joint) return as_asked({continued, leader, wider, leader}, campaign);

  continued.steps = 20;
  Candidate longer = leader;  // its steps shrink to nothing over a run, so it starts afresh
  longer.steps *= 2;
  return as_asked({longer, continued, leader, wider, leader}, campaign);
}

Candidate last_fit(const Candidate& chosen, double held_error) {
  Candidate last = chosen;
  last.steps =
      chosen.method == Method::joint ? std::min<Index>(chosen.steps, 16) : chosen.steps / 3 + 1;
  last.joint.first_evidence = 0;
  last.joint.held_error = held_error;
  return last;
}

Options options_of(const Candidate& candidate, const Campaign& campaign) {
  const Options& given = campaign.options;
  Options options;
  options.method = candidate.method;
  options.preset = Preset::emulator;
  options.network = given.network;
  options.network.hidden = candidate.hidden;
  if (has_open_activations(given)) options.network.activations = {candidate.activation};
  options.execution = given.execution;
  options.stopping = {.epochs = candidate.steps, .validation = 0, .patience = 0, .tolerance = 0};
  if (candidate.method == Method::anchored) {
    const Index blocks = blocks_of(campaign);
    options.anchored.block_size = emulator_block(campaign.samples);
    options.stopping.epochs = (candidate.steps + blocks - 1) / blocks;
    options.anchored.weight_decay = candidate.weight_decay;
  }
  return options;
}

std::string describe(const Candidate& candidate, const Campaign& campaign) {
  std::string text = fmt::format(
      "{} {} {}, {} steps", model::name_of(candidate.method), fmt::join(candidate.hidden, ","),
      model::name_of(options_of(candidate, campaign).network.activations.front()), candidate.steps);
  if (candidate.continues >= 0)
    text += fmt::format(" on from candidate {}", candidate.continues + 1);
  if (!candidate.joint.input_spreads.empty()) text += ", focused";
  if (candidate.is_for_one_target())
    text += fmt::format(", for target {}", candidate.joint.only_target + 1);
  return text;
}

}  // namespace bcdnet::solver::simulation
