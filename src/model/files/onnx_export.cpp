#include "model/files/onnx_export.hpp"

#include <fmt/format.h>
#include <onnx/onnx_pb.h>

#include <limits>
#include <numbers>
#include <vector>

#include "bcdnet/errors.hpp"
#include "model/files/model_file.hpp"
#include "model/layers/activation.hpp"
#include "model/layers/encoding_layers.hpp"
#include "model/loss.hpp"

namespace bcdnet::model {
namespace {

constexpr int kOpset = 13;
constexpr int kIrVersion = 7;  // the oldest that has this opset

/// Each function adds to the graph and returns the name of the value that it made.
class GraphBuilder {
 public:
  GraphBuilder(onnx::GraphProto& graph, bool double_precision)
      : graph_(graph),
        type_(double_precision ? onnx::TensorProto::DOUBLE : onnx::TensorProto::FLOAT) {}

  std::string input(const std::string& name, std::int64_t width) {
    declare(*graph_.add_input(), name, width);
    return name;
  }

  void output(const std::string& name, const std::string& value, std::int64_t width) {
    add_node("Identity", {value}).set_output(0, name);
    declare(*graph_.add_output(), name, width);
  }

  std::string constant(const std::string& name, const std::vector<std::int64_t>& shape,
                       const std::vector<double>& values) {
    onnx::TensorProto& tensor = *graph_.add_initializer();
    tensor.set_name(name);
    tensor.set_data_type(type_);
    for (const auto extent : shape) tensor.add_dims(extent);
    if (type_ == onnx::TensorProto::DOUBLE) {
      tensor.set_raw_data(values.data(), values.size() * sizeof(double));
    } else {
      const std::vector<float> rounded(values.begin(), values.end());
      tensor.set_raw_data(rounded.data(), rounded.size() * sizeof(float));
    }
    return name;
  }

  std::string scalar(double value) {
    return constant(fmt::format("constant.{}", graph_.initializer_size()), {}, {value});
  }

  std::string apply(const char* operation, const std::vector<std::string>& inputs) {
    return add_node(operation, inputs).output(0);
  }

  /// x Wᵀ + b.
  std::string affine(const std::string& x, const std::string& weight, const std::string& bias) {
    onnx::NodeProto& node = add_node("Gemm", {x, weight, bias});
    return with_attribute(node, "transB", 1);
  }

  /// In float, since onnxruntime has it in no other type.
  std::string erf(const std::string& x) {
    if (type_ == onnx::TensorProto::FLOAT) return apply("Erf", {x});
    const auto single = with_attribute(add_node("Cast", {x}), "to", onnx::TensorProto::FLOAT);
    return with_attribute(add_node("Cast", {apply("Erf", {single})}), "to", type_);
  }

  /// A constant with a value for each column.
  std::string row(const std::vector<double>& values) {
    return constant(fmt::format("constant.{}", graph_.initializer_size()), {std::ssize(values)},
                    values);
  }

  /// `chosen` in the columns where `mask` is 1, and `other` where it is 0.
  std::string where(const std::vector<double>& mask, const std::string& chosen,
                    const std::string& other) {
    return apply("Where", {apply("Greater", {row(mask), scalar(0)}), chosen, other});
  }

  /// Some columns of `left` and `right`, which are counted as if they stood side by side.
  std::string columns(const std::string& left, const std::string& right,
                      const std::vector<std::int64_t>& indices) {
    onnx::TensorProto& tensor = *graph_.add_initializer();
    tensor.set_name(fmt::format("indices.{}", graph_.initializer_size()));
    tensor.set_data_type(onnx::TensorProto::INT64);
    tensor.add_dims(std::ssize(indices));
    for (const std::int64_t index : indices) tensor.add_int64_data(index);
    const auto both = with_attribute(add_node("Concat", {left, right}), "axis", 1);
    return with_attribute(add_node("Gather", {both, tensor.name()}), "axis", 1);
  }

  /// For each sample, 0 if all of its values are finite, and otherwise NaN.
  std::string nan_unless_finite(const std::string& x) {
    onnx::NodeProto& node = add_node("ReduceMean", {apply("Sub", {x, x})});
    onnx::AttributeProto& axes = *node.add_attribute();
    axes.set_name("axes");
    axes.set_type(onnx::AttributeProto::INTS);
    axes.add_ints(1);
    return node.output(0);
  }

 private:
  static std::string with_attribute(onnx::NodeProto& node, const char* name, std::int64_t value) {
    onnx::AttributeProto& attribute = *node.add_attribute();
    attribute.set_name(name);
    attribute.set_type(onnx::AttributeProto::INT);
    attribute.set_i(value);
    return node.output(0);
  }

  onnx::NodeProto& add_node(const char* operation, const std::vector<std::string>& inputs) {
    onnx::NodeProto& node = *graph_.add_node();
    node.set_op_type(operation);
    node.set_name(fmt::format("{}.{}", operation, graph_.node_size()));
    for (const auto& name : inputs) node.add_input(name);
    node.add_output(node.name() + ".result");
    return node;
  }

  void declare(onnx::ValueInfoProto& value, const std::string& name, std::int64_t width) const {
    value.set_name(name);
    auto& tensor = *value.mutable_type()->mutable_tensor_type();
    tensor.set_elem_type(type_);
    tensor.mutable_shape()->add_dim()->set_dim_param("batch");
    tensor.mutable_shape()->add_dim()->set_dim_value(width);
  }

  onnx::GraphProto& graph_;
  onnx::TensorProto::DataType type_;
};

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

/// Logarithms as a value for each column.
struct LoggedColumns {
  LoggedColumns(const std::vector<Logarithm>& logs, std::int64_t width)
      : mask(width), offsets(width) {
    for (const Logarithm& log : logs) {
      mask[log.index] = 1;
      offsets[log.index] = log.offset;
    }
  }

  std::vector<double> mask, offsets;
};

/// The members' outputs, before the inverses of the targets' logarithms.
class Blend {
 public:
  Blend(GraphBuilder& graph, const Model& model, const std::string& input)
      : graph_(graph), model_(model), seen_(input) {
    const std::string refusal = take_logarithms();
    for (const Model* member : model.members()) {
      const auto prefix = model.other_members.empty() ? "" : member_prefix(outputs_.size());
      outputs_.push_back(add_network(graph, *member, prefix, seen_));
    }
    mean_ = mean_of(outputs_);
    if (!refusal.empty()) mean_ = graph.apply("Add", {mean_, refusal});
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
  /// A graph cannot raise an error, so this returns NaN for a sample that lacks a logarithm.
  std::string take_logarithms() {
    if (model_.logarithms.inputs.empty()) return {};
    const LoggedColumns logged(model_.logarithms.inputs, model_.schema.width);
    const auto x = graph_.where(logged.mask, seen_, graph_.scalar(1));
    const auto logs = graph_.apply("Log", {graph_.apply("Add", {x, graph_.row(logged.offsets)})});
    seen_ = graph_.where(logged.mask, logs, seen_);
    // The root catches a negative value that the offset would hide.
    return graph_.nan_unless_finite(graph_.apply("Add", {logs, graph_.apply("Sqrt", {x})}));
  }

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

std::string in_users_units(GraphBuilder& graph, const Model& model, const std::string& z) {
  if (model.logarithms.targets.empty()) return z;
  const LoggedColumns logged(model.logarithms.targets, model.schema.outputs());
  const auto y = graph.apply("Sub", {graph.apply("Exp", {z}), graph.row(logged.offsets)});
  // max(y, 0), in a form that keeps a NaN.
  const auto twice = graph.apply("Add", {y, graph.apply("Abs", {y})});
  return graph.where(logged.mask, graph.apply("Mul", {twice, graph.scalar(0.5)}), z);
}

std::string deviation_in_users_units(GraphBuilder& graph, const Model& model, const Blend& blend) {
  if (model.logarithms.targets.empty()) return blend.deviation();
  const LoggedColumns logged(model.logarithms.targets, model.schema.outputs());
  const auto slopes = graph.where(logged.mask, graph.apply("Exp", {blend.mean()}), graph.scalar(1));
  return graph.apply("Mul", {blend.deviation(), slopes});
}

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

void add_interval(GraphBuilder& graph, const Model& model, const Blend& blend, double level) {
  const Calibration& calibration = model.calibration;
  const auto times = [&](const std::string& value, std::vector<double> factors) {
    for (std::size_t k = 0; k < factors.size(); ++k)
      factors[k] *= calibration.profile_of(k).multiple_at(level);
    return graph.apply("Mul", {value, graph.row(factors)});
  };
  auto half = times(add_fitted_scales(graph, calibration, blend), calibration.by_fit);
  if (model.has_deviations())
    half = graph.apply("Add", {half, times(blend.deviation(), calibration.by_deviation)});
  for (const auto& [name, operation] : {std::pair{"lower", "Sub"}, {"upper", "Add"}}) {
    graph.output(name, in_users_units(graph, model, graph.apply(operation, {blend.mean(), half})),
                 model.schema.outputs());
  }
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
  const Blend blend(graph, model, input);
  const auto output = in_users_units(graph, model, blend.mean());
  graph.output("output", output, model.schema.outputs());
  if (model.has_deviations())
    graph.output("deviation", deviation_in_users_units(graph, model, blend),
                 model.schema.outputs());
  if (level) add_interval(graph, model, blend, *level);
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
