#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <string_view>

#include "bcdnet/errors.hpp"
#include "model/files/model_file.hpp"
#include "model/layers/activation.hpp"
#include "model/loss.hpp"
#include "model/names.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/settings.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {
namespace {

struct Interval {
  double low;
  double high;
  bool includes_low;
  bool includes_high;
  std::string_view words;

  bool contains(double x) const {
    return (includes_low ? x >= low : x > low) && (includes_high ? x <= high : x < high);
  }
};

constexpr double kHuge = 1e30;  // still a float
constexpr Interval kAnyNumber{-kHuge, kHuge, true, true, "between -1e30 and 1e30"};
constexpr Interval kPositive{0, kHuge, false, true, "more than 0 and at most 1e30"};
constexpr Interval kNotNegative{0, kHuge, true, true, "from 0 to 1e30"};
constexpr Interval kBelowOne{0, 1, true, false, "at least 0 and less than 1"};
constexpr Interval kWithinOne{0, 1, false, false, "more than 0 and less than 1"};
constexpr Interval kUpToOne{0, 1, false, true, "more than 0 and at most 1"};
constexpr Interval kUnitCount{1, 1e6, true, true, "from 1 to 1000000"};
constexpr Interval kThreadCount{1, 1024, true, true, "from 1 to 1024"};
constexpr Interval kRampCount{0, 256, true, true, "from 0 to 256"};
constexpr Interval kRelevance{1e-3, 1, true, true, "from 0.001 to 1"};
constexpr Interval kStepVersion{1, 2, true, true, "1 or 2"};
constexpr Interval kMemberCount{1, model::kMostMembers, true, true, "from 1 to 1000"};
constexpr Interval kSampleCount{16, kHuge, true, true, "at least 16"};

template <class T>
void require(std::string_view name, T value, const Interval& interval) {
  if (interval.contains(static_cast<double>(value))) return;
  throw InputError(fmt::format("--{} is {}, but must be {}", name, value, interval.words));
}

template <class T>
void require(std::string_view name, const std::optional<T>& value, const Interval& interval) {
  if (value) require(name, *value, interval);
}

struct ListLength {
  std::size_t count;
  std::string_view each;

  void require(std::string_view name, std::size_t given) const {
    if (given == 1 || given == count) return;
    throw InputError(fmt::format("--{} has {} values, but takes one for all or one per {} ({})",
                                 name, given, each, count));
  }
};

void require(std::string_view name, const std::vector<double>& values, const Interval& interval,
             const ListLength& length) {
  length.require(name, values.size());
  for (const double value : values) require(name, value, interval);
}

void check_objective(const ObjectiveOptions& o, const ListLength& layers) {
  require("l1", o.l1, kNotNegative, layers);
  require("l2", o.l2, kNotNegative, layers);
  require("lq", o.lq, kNotNegative, layers);
  require("q", o.q, kBelowOne);
  require("label-smoothing", o.label_smoothing, kBelowOne);
  require("quantile", o.quantile, kWithinOne);
  if (o.quantile && named_loss(o) != Loss::quantile)
    throw InputError("--quantile needs --loss quantile");
  require("logit-step", o.logit_step, kPositive);
  for (const auto& entry : o.class_weights) require("class-weight", entry.second, kNotNegative);
}

void check_regression_loss(const Options& options) {
  const Loss loss = named_loss(options.objective).value_or(Loss::squared);
  if (!model::has_own_score(loss)) return;
  const auto refuse_if = [&](bool given, std::string_view cause) {
    if (given) throw InputError(fmt::format("--loss {} {}", model::name_of(loss), cause));
  };
  refuse_if(options.preset == Preset::simulation, "cannot be used with --preset simulation");
  refuse_if(options.method != Method::anchored, "needs --method anchored");
  refuse_if(options.anchored.step_version == 1, "cannot be used with --step-version 1");
  const ConstraintOptions& constraints = options.constraints;
  refuse_if(!constraints.advance.empty(), "cannot be used with --advance");
  refuse_if(constraints.conserve, "cannot be used with --conserve");
  refuse_if(model::has_exponential_link(loss) && !constraints.positive.empty(),
            "is never negative already; leave out --positive");
  const ColumnChoice& logged = options.logarithms.targets;
  refuse_if(model::has_exponential_link(loss) && logged && !logged->empty(),
            "predicts logarithms already; leave out --log-targets");
}

void check_robust_scale(const Options& options) {
  const NetworkOptions& network = options.network;
  const bool ramps = options.anchored.ramps > 0;
  if (ramps && network.scale.value_or(Scale::robust) != Scale::robust)
    throw InputError("--ramps needs --scale robust");
  if (!ramps && network.scale != Scale::robust) return;
  const auto refuse = [&](std::string_view cause) {
    throw InputError(fmt::format("{} {}", ramps ? "--ramps" : "--scale robust", cause));
  };
  if (options.method != Method::anchored) refuse("needs --method anchored");
  if (network.hidden.empty()) refuse("needs a hidden layer");
  if (options.anchored.input_rank > 0) refuse("cannot be used with --input-rank");
  for (const Skip& skip : network.skips) {
    if (skip.from == 0) refuse("cannot be used with a skip from the input");
  }
}

void check_anchored(const Options& options) {
  const AnchoredOptions& o = options.anchored;
  require("block-size", o.block_size, kNotNegative);
  require("radius", o.radius, kPositive);
  require("damping", o.damping, kPositive);
  require("momentum", o.momentum, kBelowOne);
  require("head-ridge", o.head_ridge, kNotNegative);
  require("head-prox", o.head_prox, kNotNegative);
  require("weight-decay", o.weight_decay, kBelowOne);
  require("input-noise", o.input_noise, kNotNegative);
  require("dropout", o.dropout, kBelowOne);
  require("gram-every", o.gram_every, kPositive);
  require("gram-samples", o.gram_samples, kSampleCount);
  if (o.input_rank != AnchoredOptions::kAutoRank) require("input-rank", o.input_rank, kNotNegative);
  require("shift-damping", o.shift_damping, kNotNegative);
  require("shift-threshold", o.shift_threshold, kNotNegative);
  require("metric-rank", o.metric_rank, kNotNegative);
  require("averaging", o.averaging, kBelowOne);
  require("ramps", o.ramps, kRampCount);
  for (const double factor : o.relevance.value_or(std::vector<double>()))
    require("relevance", factor, kRelevance);
  require("sparse-shrinkage", o.sparse_shrinkage, kUnitCount);
  require("step-version", o.step_version, kStepVersion);
  check_robust_scale(options);
  if (o.input_rank <= 0) return;
  if (options.method != Method::anchored) throw InputError("--input-rank needs --method anchored");
  for (const Skip& skip : options.network.skips) {
    if (skip.from == 0) throw InputError("--input-rank cannot be used with a skip from the input");
  }
  if (regulariser_of(options, 0).is_sparse()) {
    throw InputError("--input-rank cannot be used with --l1 or --lq on the first layer");
  }
}

void check_proximal(const ProximalOptions& o, const ListLength& layers) {
  const ListLength blocks{2 * layers.count - 1, "block"};
  require("alpha", o.alpha, kPositive, blocks);
  require("beta", o.beta, kUpToOne, blocks);
  require("beta-shrink", o.t, kUpToOne, blocks);
  require("beta-grow", o.s, kUpToOne, blocks);
  require("gamma", o.gamma, kPositive, layers);
  require("init-std", o.init_std, kPositive);
  require("init-bias", o.init_bias, kAnyNumber);
}

void check_suits_proximal(const Options& options) {
  for (const Activation activation : options.network.activations) {
    if (!model::is_smooth(activation)) continue;
    throw InputError(
        fmt::format("--activation {} needs --method anchored or joint: proximal's steps project "
                    "onto an interval, which "
                    "only relu, hard-tanh and hard-sigmoid do",
                    model::name_of(activation)));
  }
  if (options.preset == Preset::emulator || options.preset == Preset::simulation)
    throw InputError(fmt::format("--preset {} needs --method anchored or joint",
                                 model::name_of(*options.preset)));
}

/// `subject` is the option that brings in `joint`.
void check_suits_joint(const Options& options, std::string_view subject) {
  const auto refuse_if = [&](bool given, std::string_view what) {
    if (given) throw InputError(fmt::format("{} cannot be used with {}", subject, what));
  };
  const ObjectiveOptions& objective = options.objective;
  refuse_if(!options.network.skips.empty(), "--skip");
  refuse_if(options.network.scale == Scale::robust, "--scale robust");
  refuse_if(objective.loss && !model::is_least_squares(*objective.loss),
            "a --loss other than squared");
  for (const auto* penalty : {&objective.l1, &objective.l2, &objective.lq})
    refuse_if(std::ranges::max(*penalty) > 0, "--l1, --l2 or --lq: the data choose its priors");
  refuse_if(options.execution.precision == Precision::bf16, "--precision bf16");
  refuse_if(options.execution.solve != Solve::root, "a --solve other than root");
  if (options.preset != Preset::simulation) return;
  const StoppingOptions& stopping = options.stopping;
  refuse_if(stopping.validation.has_value(),
            "--validation: it holds out folds, as many as --ensemble says");
  refuse_if(stopping.patience || stopping.tolerance, "--patience or --tolerance");
  refuse_if(options.network.hidden.empty(), "--hidden none");
}

void check_stopping(const StoppingOptions& o) {
  require("epochs", o.epochs, kPositive);
  require("validation", o.validation, kBelowOne);
  require("patience", o.patience, kNotNegative);
  require("tolerance", o.tolerance, kBelowOne);
  if (o.patience > 0 && o.validation == 0.0)
    throw InputError("--patience needs --validation above 0");
}

}  // namespace

void check(const Options& options) {
  const NetworkOptions& network = options.network;
  for (const int width : network.hidden) require("hidden", width, kUnitCount);
  if (!network.activations.empty())
    ListLength{network.hidden.size(), "hidden layer"}.require("activation",
                                                              network.activations.size());
  if (options.method == Method::proximal) check_suits_proximal(options);
  if (options.budget) {
    if (!(*options.budget > 0)) throw InputError("--budget must be more than 0");
    if (options.method != Method::anchored && options.preset != Preset::simulation)
      throw InputError("--budget needs --method anchored or --preset simulation");
    if (options.stopping.validation == 0.0)
      throw InputError("--budget tunes on held-out samples, so --validation cannot be 0");
  }
  require("ensemble", options.ensemble, kMemberCount);
  const ListLength layers{network.hidden.size() + 1, "layer"};
  check_objective(options.objective, layers);
  check_regression_loss(options);
  if (options.preset == Preset::simulation) check_suits_joint(options, "--preset simulation");
  if (options.method == Method::joint) check_suits_joint(options, "--method joint");
  check_anchored(options);
  check_proximal(options.proximal, layers);
  check_stopping(options.stopping);
  require("threads", options.execution.threads, kThreadCount);
  require("memory", options.execution.memory_bytes, kPositive);
  if (options.method == Method::proximal && options.anchored.block_size > 0) {
    throw InputError("--method proximal always uses the whole set; --block-size must be all");
  }
  if (options.execution.precision == Precision::bf16 &&
      options.execution.backend == Backend::openblas) {
    throw InputError("--precision bf16 needs --backend onednn");
  }
}

}  // namespace bcdnet::solver
