#pragma once

#include <fmt/format.h>
#include <onnx/onnx_pb.h>

#include <cstdint>
#include <string>
#include <vector>

namespace bcdnet::model {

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

  std::string unnamed(const std::vector<std::int64_t>& shape, const std::vector<double>& values) {
    return constant(fmt::format("constant.{}", graph_.initializer_size()), shape, values);
  }

  std::string scalar(double value) { return unnamed({}, {value}); }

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
    return unnamed({std::ssize(values)}, values);
  }

  /// `chosen` in the columns where `mask` is 1, and `other` where it is 0.
  std::string where(const std::vector<double>& mask, const std::string& chosen,
                    const std::string& other) {
    return apply("Where", {apply("Greater", {row(mask), scalar(0)}), chosen, other});
  }

  /// Some columns of `left` and `right`, which are counted as if they stood side by side.
  std::string columns(const std::string& left, const std::string& right,
                      const std::vector<std::int64_t>& indices) {
    return gather(side_by_side(left, right), 1, indices);
  }

  std::string side_by_side(const std::string& left, const std::string& right) {
    return with_attribute(add_node("Concat", {left, right}), "axis", 1);
  }

  std::string gather(const std::string& x, int axis, const std::vector<std::int64_t>& indices) {
    const std::string places = whole_numbers(indices);
    return with_attribute(add_node("Gather", {x, places}), "axis", axis);
  }

  /// An extent of 0 stays as it is.
  std::string reshaped(const std::string& x, const std::vector<std::int64_t>& shape) {
    return apply("Reshape", {x, whole_numbers(shape)});
  }

  bool is_in_doubles() const { return type_ == onnx::TensorProto::DOUBLE; }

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
  std::string whole_numbers(const std::vector<std::int64_t>& numbers) {
    onnx::TensorProto& tensor = *graph_.add_initializer();
    tensor.set_name(fmt::format("indices.{}", graph_.initializer_size()));
    tensor.set_data_type(onnx::TensorProto::INT64);
    tensor.add_dims(std::ssize(numbers));
    for (const std::int64_t number : numbers) tensor.add_int64_data(number);
    return tensor.name();
  }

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

}  // namespace bcdnet::model
