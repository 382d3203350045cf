#include "model/onnx_export.hpp"

#include <fmt/core.h>
#include <onnx/onnx_pb.h>

#include <limits>
#include <vector>

#include "bcdnet/errors.hpp"
#include "model/activation.hpp"
#include "model/encoding_layers.hpp"
#include "model/loss.hpp"
#include "model/model_file.hpp"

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
    onnx::AttributeProto& transpose = *node.add_attribute();
    transpose.set_name("transB");
    transpose.set_type(onnx::AttributeProto::INT);
    transpose.set_i(1);
    return node.output(0);
  }

 private:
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

std::string add_network(GraphBuilder& graph, const Model& model) {
  const Architecture& architecture = model.architecture;
  const auto& widths = architecture.widths;
  const auto mean = graph.constant("input.mean", {widths[0]}, model.input_mean);
  const auto scale = graph.constant("input.scale", {widths[0]}, model.input_scale);
  const auto centred = graph.apply("Sub", {graph.input("input", widths[0]), mean});
  std::vector<std::string> layers{graph.apply("Div", {centred, scale})};
  if (architecture.encoding_layers > 0) {
    layers[0] = graph.apply(
        "Clip", {layers[0], graph.scalar(-kBeyondEveryKnot), graph.scalar(kBeyondEveryKnot)});
  }
  for (int i = 0; i < architecture.layers(); ++i) {
    const auto weight = graph.constant(fmt::format("layers.{}.weight", i),
                                       {widths[i + 1], widths[i]}, model.layers[i].weight);
    const auto bias =
        graph.constant(fmt::format("layers.{}.bias", i), {widths[i + 1]}, model.layers[i].bias);
    auto z = graph.affine(layers[i], weight, bias);
    for (const Skip& skip : architecture.skips) {
      if (skip.to == i + 1) z = graph.apply("Add", {z, layers[skip.from]});
    }
    const bool hidden = i < architecture.hidden_layers();
    layers.push_back(hidden ? add_activation(graph, architecture.activations[i], z) : z);
  }
  return layers.back();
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
  const auto output = add_network(graph, model);
  graph.output("output", output, model.schema.outputs());
  if (has_probabilities(model.loss)) {
    const auto logs = model.loss == Loss::logistic ? add_log_sigmoid(graph, output) : output;
    graph.output("probabilities", graph.apply("Softmax", {logs}), model.schema.outputs());
  }
  if (proto.ByteSizeLong() > std::numeric_limits<int>::max()) {
    throw InputError("the model is larger than the 2 GiB that an ONNX file can hold");
  }
  return proto.SerializeAsString();
}

}  // namespace bcdnet::model
