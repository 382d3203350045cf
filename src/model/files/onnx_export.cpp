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

  std::string mean(const std::vector<std::string>& values) {
    if (values.size() == 1) return values.front();
    return apply("Div", {apply("Sum", values), scalar(static_cast<double>(values.size()))});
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

std::string add_deviation(GraphBuilder& graph, const std::vector<std::string>& values,
                          const std::string& mean) {
  std::vector<std::string> squares;
  for (const std::string& value : values) {
    const auto difference = graph.apply("Sub", {value, mean});
    squares.push_back(graph.apply("Mul", {difference, difference}));
  }
  return graph.apply("Sqrt", {graph.mean(squares)});
}

}  // namespace

std::string to_onnx(const Model& model) {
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
  GraphBuilder graph(*proto.mutable_graph(), model.double_precision);
  const auto input = graph.input("input", model.schema.width);
  std::vector<std::string> by_member;
  for (const Model* member : model.members()) {
    const auto prefix = model.other_members.empty() ? "" : member_prefix(by_member.size());
    by_member.push_back(add_network(graph, *member, prefix, input));
  }
  const auto output = graph.mean(by_member);
  graph.output("output", output, model.schema.outputs());
  if (model.has_deviations())
    graph.output("deviation", add_deviation(graph, by_member, output), model.schema.outputs());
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
