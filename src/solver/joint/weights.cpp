#include "solver/joint/weights.hpp"

#include <cmath>
#include <numbers>

#include "linalg/eigen.hpp"
#include "solver/parameters.hpp"
#include "solver/setup/warm_start.hpp"

namespace bcdnet::solver::joint {
namespace {

/// With a spread of its own, each unit of the first layer bends at some place within the data.
std::vector<double> drawn_weights(const Problem& problem, const Shape& shape) {
  std::vector<double> weights(shape.weights());
  const std::vector<double> spreads = input_spreads(problem);
  const bool focused = !problem.recipe.joint.input_spreads.empty();
  for (int l = 0; l < shape.head(); ++l) {
    const View<double> layer = shape.layout.layer(weights.data(), l);
    const Index inputs = layer.cols - 1;
    const Key key = Key(problem.recipe.seed, Purpose::weights)[l];
    for (Index i = 0; i < layer.rows; ++i) {
      for (Index j = 0; j < inputs; ++j)
        layer[i][j] = key[i][j].normal() * (l == 0 ? spreads[j] : 1 / std::sqrt(inputs));
      const double length = std::sqrt(linalg::dot(layer[i], layer[i], inputs));
      layer[i][inputs] = l == 0 && focused
                             ? std::numbers::sqrt3 * length * (2 * key[i][inputs].uniform() - 1)
                             : key[i][inputs].normal() / 2;
    }
  }
  return weights;
}

}  // namespace

std::vector<double> input_spreads(const Problem& problem) {
  const std::vector<double>& given = problem.recipe.joint.input_spreads;
  const Index inputs = problem.architecture.widths.front();
  return given.empty() ? std::vector<double>(inputs, 1 / std::sqrt(inputs)) : given;
}

std::vector<double> initial_weights(const Problem& problem, const Shape& shape,
                                    const OutputBasis& basis) {
  if (problem.start == nullptr) return drawn_weights(problem, shape);
  model::Network<double> start(problem.architecture);
  import_model(problem, start);
  std::vector<double> weights(shape.weights());
  std::copy_n(start.parameters().begin(), shape.layout.offset(shape.head()), weights.begin());
  const View<double> head = start.layer(shape.head());
  Matrix<double> by_unit(head.cols, head.rows);
  linalg::mapped(by_unit.view()) = linalg::mapped(head).transpose();
  basis.project(by_unit.view(), shape.layout.layer(weights.data(), shape.head()));
  return weights;
}

model::Model to_model(const Problem& problem, const Shape& shape, const OutputBasis& basis,
                      std::span<const double> weights) {
  const model::Layout layout(problem.architecture.widths);
  std::vector<double> whole(layout.size());
  std::copy_n(weights.begin(), layout.offset(shape.head()), whole.begin());
  const View<double> head = layout.layer(whole.data(), shape.head());
  Matrix<double> by_unit(head.cols, head.rows);
  basis.expand(shape.layout.layer(weights.data(), shape.head()), by_unit.view());
  linalg::mapped(head) = linalg::mapped(by_unit.view()).transpose();
  if (problem.recipe.execution.precision == Precision::f64)
    return export_model<double>(problem, layout, whole);
  return export_model<float>(problem, layout, std::vector<float>(whole.begin(), whole.end()));
}

}  // namespace bcdnet::solver::joint
