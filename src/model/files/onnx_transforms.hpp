// A model's transforms as nodes of a graph. They repeat model/transforms/.
#pragma once

#include <string>

#include "model/files/onnx_graph.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

/// Each function adds to the graph and returns the name of the value that it made.
class GraphTransforms {
 public:
  GraphTransforms(GraphBuilder& graph, const Model& model, std::string input);

  const std::string& inputs_as_seen() const { return seen_; }
  /// A graph cannot raise an error, so `z` becomes NaN for a sample that lacks a logarithm.
  std::string unless_refused(const std::string& z) const;

  /// These take what the networks give to the user's units.
  std::string outputs(const std::string& z) const;
  std::string deviation(const std::string& z, const std::string& spread) const;
  /// `side` is Min or Max, by which the bound takes in the outputs `y`.
  std::string bound(const std::string& z, const char* side, const std::string& y) const;

 private:
  std::string plus_state(const std::string& z) const;
  std::string bounded_plus_state(const std::string& z) const;
  std::string without_logarithms(const std::string& z) const;
  std::string projected(std::string y) const;

  GraphBuilder& graph_;
  const Model& model_;
  std::string input_, seen_, refusal_;
};

}  // namespace bcdnet::model
