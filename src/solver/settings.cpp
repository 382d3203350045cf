#include "solver/settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bcdnet/errors.hpp"
#include "model/loss.hpp"
#include "model/names.hpp"

namespace bcdnet::solver {
namespace {

template <class T>
void choose(std::optional<T>& setting, std::type_identity_t<T> value) {
  if (!setting) setting = value;
}

void check_against_data(const Options& options, const data::Schema& schema) {
  const ObjectiveOptions& objective = options.objective;
  if (schema.task == Task::regression) {
    if (objective.loss.value_or(Loss::squared) != Loss::squared) {
      throw InputError(fmt::format("--loss {} is for classification, and this is regression",
                                   model::name_of(*objective.loss)));
    }
    if (objective.balance_classes || !objective.class_weights.empty()) {
      throw InputError("--class-weight is for classification, and this is regression");
    }
  }
  for (const auto& entry : objective.class_weights) {
    if (std::find(schema.labels.begin(), schema.labels.end(), entry.first) == schema.labels.end()) {
      throw InputError(fmt::format("--class-weight: the data has no label '{}'", entry.first));
    }
  }
  if (options.anchored.input_rank > schema.width) {
    throw InputError(fmt::format("--input-rank {} is more than the data's {} features",
                                 options.anchored.input_rank, schema.width));
  }
}

/// Two significant digits, so that config.ini is readable.
double rounded(double value) { return std::stod(fmt::format("{:.1e}", value)); }

void choose_proximal(Options& options) {
  choose(options.objective.loss, Loss::squared);
  // Every β shrinks by t each epoch, so the run is over long before ten.
  choose(options.stopping.tolerance, options.stopping.epochs ? 0 : 1e-4);
  choose(options.stopping.epochs, 10);
}

/// How much a network can memorise of its data sets how much the defaults hold it back.
struct Capacity {
  double samples;
  double units;  // that feed the head, counted up to 256

  double ridge(double least) const {
    return rounded(std::clamp(units * units / 64 / samples, least, 5.0));
  }
  double radius(double most) const {
    return rounded(most * std::clamp(std::sqrt(samples / (20 * units)), 0.25, 1.0));
  }
};

void choose_whole_set(Options& options, Capacity capacity) {
  AnchoredOptions& anchored = options.anchored;
  choose(options.objective.loss, Loss::squared);
  choose(options.stopping.epochs, 30);
  choose(anchored.radius, capacity.radius(0.4));
  choose(anchored.damping, 2);
  choose(anchored.head_ridge, capacity.ridge(0.03));
  choose(anchored.head_prox, options.objective.loss == Loss::squared ? 0 : 0.1);
  choose(anchored.gram_every, 1);
  choose(anchored.weight_decay, 0);
  choose(anchored.input_noise, 0);
  choose(anchored.dropout, 0);
}

void choose_blocks(Options& options, const data::Schema& schema, Capacity capacity) {
  AnchoredOptions& anchored = options.anchored;
  const double blocks =
      std::max(std::floor(capacity.samples / static_cast<double>(*anchored.block_size)), 1.0);
  choose(options.objective.loss,
         schema.task == Task::regression ? Loss::squared : Loss::cross_entropy);
  choose(options.stopping.epochs, static_cast<int>(std::clamp(std::ceil(480 / blocks), 4.0, 20.0)));
  choose(anchored.radius, capacity.radius(0.2));
  choose(anchored.damping, 10);
  choose(anchored.head_ridge, capacity.ridge(0.01));
  choose(anchored.head_prox, 3);
  // Both the drift of a Gram matrix and the shrinking of the activations compound with depth.
  const int depth = std::max(static_cast<int>(options.network.hidden.size()), 2);
  choose(anchored.gram_every, std::max(20 / depth, 2));
  choose(anchored.weight_decay,
         rounded(std::min(3 / (blocks * *options.stopping.epochs), 0.05) * 2 / depth));
  const bool standardised = options.network.scale == Scale::common;
  choose(anchored.input_noise, schema.is_image && standardised ? 0.3 : 0);
  choose(anchored.dropout, capacity.samples < 2 * capacity.units && blocks > 1 ? 0.1 : 0);
}

void choose_anchored(Options& options, const data::Schema& schema, double samples) {
  AnchoredOptions& anchored = options.anchored;
  choose(anchored.block_size, static_cast<std::int64_t>(std::clamp(samples / 20, 100.0, 1000.0)));
  choose(anchored.momentum, 0.7);
  const std::vector<int>& hidden = options.network.hidden;
  const Capacity capacity{samples, static_cast<double>(std::min<Index>(
                                       hidden.empty() ? schema.width : hidden.back(), 256))};
  if (anchored.block_size == AnchoredOptions::kWholeSet) {
    choose_whole_set(options, capacity);
  } else {
    choose_blocks(options, schema, capacity);
  }
}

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
  return widths;
}

Index block_count(const Options& options, Index samples) {
  const Index size = options.anchored.block_size.value_or(AnchoredOptions::kWholeSet);
  if (options.method != Method::anchored || size == AnchoredOptions::kWholeSet) return 1;
  return std::max<Index>(samples / size, 1);
}

Options with_defaults(Options options, const data::Schema& schema, std::int64_t samples) {
  check_against_data(options, schema);
  ObjectiveOptions& objective = options.objective;
  StoppingOptions& stopping = options.stopping;
  const bool anchored = options.method == Method::anchored;
  if (objective.label_smoothing > 0.0 && schema.task == Task::classification) {
    choose(objective.loss, Loss::cross_entropy);
  }
  const Scale image_scale = anchored ? Scale::common : Scale::bytes;
  choose(options.network.scale, schema.is_image ? image_scale : Scale::per_feature);
  choose(stopping.validation, stopping.patience > 0 ? 0.1 : 0);
  if (anchored) {
    choose_anchored(options, schema, static_cast<double>(samples) * (1 - *stopping.validation));
  } else {
    choose_proximal(options);
  }
  if (objective.label_smoothing > 0.0 && !model::has_probabilities(*objective.loss)) {
    throw InputError("--label-smoothing needs --loss cross-entropy or logistic");
  }
  choose(objective.label_smoothing, anchored && objective.loss == Loss::cross_entropy ? 0.1 : 0);
  choose(objective.logit_step, objective.loss == Loss::squared ? 1
                               : objective.loss == Loss::hinge ? 2
                                                               : 4);
  if (objective.loss == Loss::squared && objective.logit_step != 1.0) {
    throw InputError("--logit-step does not apply to the squared loss, which is fitted exactly");
  }
  choose(stopping.patience, stopping.validation > 0.0 ? std::max(*stopping.epochs / 2, 3) : 0);
  choose(stopping.tolerance, 0);
  return options;
}

}  // namespace bcdnet::solver
