#include "model/files/onnx_export.hpp"

#include <fmt/format.h>
#include <onnx/onnx_pb.h>

#include <array>
#include <limits>
#include <numbers>
#include <vector>

#include "bcdnet/errors.hpp"
#include "model/files/model_file.hpp"
#include "model/files/onnx_transforms.hpp"
#include "model/layers/activation.hpp"
#include "model/layers/encoding_layers.hpp"
#include "model/loss.hpp"

namespace bcdnet::model {
namespace {

constexpr int kOpset = 13;
constexpr int kIrVersion = 7;  // the oldest that has this opset

// These two avoid HardSigmoid and Softplus, which onnxruntime lacks in double precision.
std::string add_activation(GraphBuilder& graph, Activation activation, const std::string& z) {
  if (activation == Activation::relu) return graph.apply("Relu", {z});
  if (activation == Activation::tanh) return graph.apply("Tanh", {z});
  if (activation == Activation::silu) return graph.apply("Mul", {z, graph.apply("Sigmoid", {z})});
  if (activation == Activation::gelu) {
    const auto erf = graph.erf(graph.apply("Div", {z, graph.scalar(std::numbers::sqrt2)}));
    return graph.apply("Mul", {graph.apply("Mul", {z, graph.apply("Add", {erf, graph.scalar(1)})}),
                               graph.scalar(0.5)});
  }
  const auto [slope, offset, low, high] = clamped_affine<double>(activation);
  const auto affine = slope == 1 ? z
                                 : graph.apply("Add", {graph.apply("Mul", {z, graph.scalar(slope)}),
                                                       graph.scalar(offset)});
  return graph.apply("Clip", {affine, graph.scalar(low), graph.scalar(high)});
}

/// min(z, 0) + log sigmoid(|z|), which cannot underflow.
std::string add_log_sigmoid(GraphBuilder& graph, const std::string& z) {
  const auto tail = graph.apply("Log", {graph.apply("Sigmoid", {graph.apply("Abs", {z})})});
  return graph.apply("Add", {graph.apply("Min", {z, graph.scalar(0)}), tail});
}

std::string add_network(GraphBuilder& graph, const Model& model, const std::string& prefix,
                        const std::string& input) {
  const Architecture& architecture = model.architecture;
  const auto& widths = architecture.widths;
  const auto mean = graph.constant(prefix + "input.mean", {widths[0]}, model.input_mean);
  const auto scale = graph.constant(prefix + "input.scale", {widths[0]}, model.input_scale);
  const auto centred = graph.apply("Sub", {input, mean});
  std::vector<std::string> layers{graph.apply("Div", {centred, scale})};
  if (architecture.encoding_layers > 0) {
    layers[0] = graph.apply(
        "Clip", {layers[0], graph.scalar(-kBeyondEveryKnot), graph.scalar(kBeyondEveryKnot)});
  }
  for (int i = 0; i < architecture.layers(); ++i) {
    const auto weight = graph.constant(fmt::format("{}layers.{}.weight", prefix, i),
                                       {widths[i + 1], widths[i]}, model.layers[i].weight);
    const auto bias = graph.constant(fmt::format("{}layers.{}.bias", prefix, i), {widths[i + 1]},
                                     model.layers[i].bias);
    auto z = graph.affine(layers[i], weight, bias);
    for (const Skip& skip : architecture.skips) {
      if (skip.to == i + 1) z = graph.apply("Add", {z, layers[skip.from]});
    }
    const bool hidden = i < architecture.hidden_layers();
    layers.push_back(hidden ? add_activation(graph, architecture.activations[i], z) : z);
  }
  return layers.back();
}

/// The members' outputs, before the transforms are undone.
class Blend {
 public:
  Blend(GraphBuilder& graph, const Model& model, const GraphTransforms& transforms)
      : graph_(graph), model_(model), seen_(transforms.inputs_as_seen()) {
    for (const Model* member : model.members()) {
      const auto prefix = model.other_members.empty() ? "" : member_prefix(outputs_.size());
      outputs_.push_back(add_network(graph, *member, prefix, seen_));
    }
    mean_ = transforms.unless_refused(mean_of(outputs_));
  }

  const std::string& inputs_as_seen() const { return seen_; }
  const std::string& mean() const { return mean_; }

  std::string deviation() const {
    std::vector<std::string> squares;
    for (const std::string& output : outputs_) {
      const auto difference = graph_.apply("Sub", {output, mean_});
      squares.push_back(graph_.apply("Mul", {difference, difference}));
    }
    return graph_.apply("Sqrt", {mean_of(squares)});
  }

 private:
  std::string mean_of(std::vector<std::string> values) const {
    if (values.size() == 1) return values.front();
    const std::vector<const Model*> members = model_.members();
    for (std::size_t m = 0; m < members.size() && !model_.shares.empty(); ++m)
      values[m] = graph_.apply("Mul", {values[m], graph_.row(members[m]->shares)});
    return graph_.apply("Div", {graph_.apply("Sum", values), graph_.row(model_.total_shares())});
  }

  GraphBuilder& graph_;
  const Model& model_;
  std::string seen_, mean_;
  std::vector<std::string> outputs_;
};

/// For each profile.
std::string add_fitted_scales(GraphBuilder& graph, const Calibration& calibration,
                              const Blend& blend) {
  std::vector<double> weights, biases, least, most, lows, lengths;
  for (const ErrorProfile& profile : calibration.profiles) {
    weights.insert(weights.end(), profile.weights.begin(), profile.weights.end());
    biases.push_back(profile.bias);
    least.push_back(profile.least);
    most.push_back(profile.most);
  }
  std::vector<std::int64_t> variables;
  for (const ScaleRamp& ramp : calibration.ramps) {
    variables.push_back(ramp.variable);
    lows.push_back(ramp.low);
    lengths.push_back(ramp.high - ramp.low);
  }
  std::string logs = graph.row(biases);
  if (!variables.empty()) {
    const auto values = graph.columns(blend.inputs_as_seen(), blend.mean(), variables);
    const auto rise =
        graph.apply("Div", {graph.apply("Sub", {values, graph.row(lows)}), graph.row(lengths)});
    logs = graph.affine(
        graph.apply("Clip", {rise, graph.scalar(0), graph.scalar(1)}),
        graph.constant("calibration.weights", {std::ssize(biases), std::ssize(lows)}, weights),
        logs);
  }
  return graph.apply(
      "Exp", {graph.apply("Min", {graph.apply("Max", {logs, graph.row(least)}), graph.row(most)})});
}

/// Half the width of the interval, as the networks see it.
std::string add_half_width(GraphBuilder& graph, const Model& model, const Blend& blend,
                           double level) {
  const Calibration& calibration = model.calibration;
  const auto times = [&](const std::string& value, std::vector<double> factors) {
    for (std::size_t k = 0; k < factors.size(); ++k)
      factors[k] *= calibration.profile_of(k).multiple_at(level);
    return graph.apply("Mul", {value, graph.row(factors)});
  };
  auto half = times(add_fitted_scales(graph, calibration, blend), calibration.by_fit);
  if (model.has_deviations())
    half = graph.apply("Add", {half, times(blend.deviation(), calibration.by_deviation)});
  return half;
}

}  // namespace

std::string to_onnx(const Model& model, std::optional<double> level, bool doubles) {
  if (level) model.calibration.require(*level);
  onnx::ModelProto proto;
  proto.set_ir_version(kIrVersion);
  proto.add_opset_import()->set_version(kOpset);
  proto.set_producer_name("bcdnet");
  proto.set_producer_version(BCDNET_VERSION);
  for (const auto& [key, text] : metadata_of(model)) {
    auto& entry = *proto.add_metadata_props();
    entry.set_key(key);
    entry.set_value(text);
  }

  proto.mutable_graph()->set_name("bcdnet");
  GraphBuilder graph(*proto.mutable_graph(), doubles || model.double_precision);
  const auto input = graph.input("input", model.schema.width);
  const GraphTransforms transforms(graph, model, input);
  const Blend blend(graph, model, transforms);
  const auto output = transforms.outputs(blend.mean());
  graph.output("output", output, model.schema.outputs());
  if (model.has_deviations())
    graph.output("deviation", transforms.deviation(blend.mean(), blend.deviation()),
                 model.schema.outputs());
  if (level) {
    const auto half = add_half_width(graph, model, blend, *level);
    for (const auto& [name, move, side] :
         {std::array{"lower", "Sub", "Min"}, {"upper", "Add", "Max"}}) {
      graph.output(name, transforms.bound(graph.apply(move, {blend.mean(), half}), side, output),
                   model.schema.outputs());
    }
  }
  if (has_probabilities(model.loss)) {
    const auto logs =
        traits_of(model.loss).link == Link::sigmoids ? add_log_sigmoid(graph, output) : output;
    graph.output("probabilities", graph.apply("Softmax", {logs}), model.schema.outputs());
  }
  if (proto.ByteSizeLong() > std::numeric_limits<int>::max()) {
    throw InputError("the model is larger than the 2 GiB that an ONNX file can hold");
  }
  return proto.SerializeAsString();
}

}  // namespace bcdnet::model
