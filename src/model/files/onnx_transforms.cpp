#include "model/files/onnx_transforms.hpp"

#include "model/transforms/projection.hpp"

namespace bcdnet::model {
namespace {

/// Logarithms as a value for each column.
struct LoggedColumns {
  LoggedColumns(const std::vector<Logarithm>& logs, std::int64_t width)
      : any(width), is_root(width), offsets(width), slacks(width), powers(width, 1) {
    for (const Logarithm& log : logs) {
      any[log.index] = 1;
      offsets[log.index] = log.offset;
      slacks[log.index] = log.slack;
      if (log.power == 0) continue;
      has_roots = true;
      is_root[log.index] = 1;
      powers[log.index] = log.power;
    }
  }

  /// 1 / power, less `lower`.
  std::vector<double> inverse_powers(double lower = 0) const {
    std::vector<double> inverses;
    for (const double power : powers) inverses.push_back(1 / power - lower);
    return inverses;
  }

  std::vector<double> any, is_root, offsets, slacks, powers;
  bool has_roots = false;
};

/// max(x, 0), in a form that keeps a NaN.
std::string not_below_zero(GraphBuilder& graph, const std::string& x) {
  return graph.apply("Mul", {graph.apply("Add", {x, graph.apply("Abs", {x})}), graph.scalar(0.5)});
}

/// Gauss-Jordan elimination. Each sample has a matrix, whose last column is the right side.
std::string solved(GraphBuilder& graph, const std::string& flat, std::int64_t size) {
  std::string system = graph.reshaped(flat, {0, size, size + 1});
  for (std::int64_t p = 0; p < size; ++p) {
    const auto row = graph.gather(system, 1, {p});
    const auto unit_row = graph.apply("Div", {row, graph.gather(row, 2, {p})});
    const auto others =
        graph.apply("Sub", {system, graph.apply("Mul", {graph.gather(system, 2, {p}), unit_row})});
    std::vector<double> mask(size);
    mask[p] = 1;
    const auto is_pivot = graph.apply("Greater", {graph.unnamed({size, 1}, mask), graph.scalar(0)});
    system = graph.apply("Where", {is_pivot, unit_row, others});
  }
  return graph.reshaped(graph.gather(system, 2, {size}), {0, size});
}

}  // namespace

GraphTransforms::GraphTransforms(GraphBuilder& graph, const Model& model, std::string input)
    : graph_(graph), model_(model), input_(std::move(input)), seen_(input_) {
  if (model.transforms.inputs.empty()) return;
  const LoggedColumns logged(model.transforms.inputs, model.schema.width);
  const auto x = graph.where(logged.any, input_, graph.scalar(1));
  const auto sum = graph.apply("Add", {not_below_zero(graph, x), graph.row(logged.offsets)});
  auto taken = graph.apply("Log", {sum});
  if (logged.has_roots)
    taken = graph.where(logged.is_root, graph.apply("Pow", {sum, graph.row(logged.powers)}), taken);
  seen_ = graph.where(logged.any, taken, input_);
  const auto nan_if_negative =
      graph.apply("Sqrt", {graph.apply("Add", {x, graph.row(logged.slacks)})});
  refusal_ = graph.nan_unless_finite(graph.apply("Add", {taken, nan_if_negative}));
}

std::string GraphTransforms::unless_refused(const std::string& z) const {
  return refusal_.empty() ? z : graph_.apply("Add", {z, refusal_});
}

std::string GraphTransforms::plus_state(const std::string& z) const {
  std::vector<std::int64_t> inputs;
  for (const Increment& one : model_.transforms.state) inputs.push_back(one.input);
  return inputs.empty() ? z : graph_.apply("Add", {z, graph_.gather(seen_, 1, inputs)});
}

std::string GraphTransforms::bounded_plus_state(const std::string& z) const {
  if (model_.transforms.state.empty()) return z;
  std::vector<double> least, most;
  for (const Increment& one : model_.transforms.state) {
    least.push_back(-one.most);
    most.push_back(one.most);
  }
  const auto bounded =
      graph_.apply("Min", {graph_.apply("Max", {z, graph_.row(least)}), graph_.row(most)});
  return plus_state(graph_.apply("Add", {bounded, graph_.nan_unless_finite(z)}));
}

std::string GraphTransforms::without_logarithms(const std::string& z) const {
  if (model_.transforms.targets.empty()) return z;
  const LoggedColumns logged(model_.transforms.targets, model_.schema.outputs());
  auto sum = graph_.apply("Exp", {z});
  if (logged.has_roots) {
    sum = graph_.where(
        logged.is_root,
        graph_.apply("Pow", {not_below_zero(graph_, z), graph_.row(logged.inverse_powers())}), sum);
  }
  const auto y = graph_.apply("Sub", {sum, graph_.row(logged.offsets)});
  return graph_.where(logged.any, not_below_zero(graph_, y), z);
}

std::string GraphTransforms::projected(std::string y) const {
  const std::vector<Law>& laws = model_.transforms.laws;
  if (laws.empty()) return y;
  const Projection projection(model_.transforms);
  const std::vector<double>& factors = projection.factors();
  const std::int64_t count = std::ssize(laws);
  const std::int64_t inputs = model_.schema.width;
  const std::int64_t outputs = model_.schema.outputs();
  const double ridge = graph_.is_in_doubles() ? 1e-14 : 1e-6;
  const double tiny = graph_.is_in_doubles() ? 1e-300 : 1e-36;

  // One product of the weights gives C W Cᵀ, to which the residuals are added as a last column.
  std::vector<double> products, diagonal, sources(count * inputs), constants;
  std::vector<std::int64_t> order;
  for (std::int64_t i = 0; i < count; ++i) {
    for (std::int64_t j = 0; j < count; ++j) {
      for (std::int64_t k = 0; k < outputs; ++k)
        products.push_back(factors[i * outputs + k] * factors[j * outputs + k] *
                           (i == j ? 1 + ridge : 1));
      diagonal.push_back(i == j ? tiny : 0);
      order.push_back(i * count + j);
    }
    order.push_back(count * count + i);
    for (const auto [j, factor] : laws[i].inputs) sources[i * inputs + j] = factor;
    constants.push_back(laws[i].constant);
  }
  std::vector<double> per_value, fixed, least_share;
  for (const Projection::Column& column : projection.columns()) {
    per_value.push_back(column.per_value);
    fixed.push_back(column.fixed);
    least_share.push_back(column.least_share);
  }
  const auto of_weights = graph_.unnamed({count * count, outputs}, products);
  const auto matrix = graph_.unnamed({count, outputs}, factors);
  const auto wanted =
      graph_.affine(input_, graph_.unnamed({count, inputs}, sources), graph_.row(constants));
  for (int round = 0; round < Projection::kRounds; ++round) {
    const auto weights =
        graph_.apply("Add", {graph_.apply("Mul", {y, graph_.row(per_value)}), graph_.row(fixed)});
    const auto residuals =
        graph_.apply("Sub", {wanted, graph_.affine(y, matrix, graph_.scalar(0))});
    const auto system =
        graph_.columns(graph_.affine(weights, of_weights, graph_.row(diagonal)), residuals, order);
    const auto pulls = graph_.apply("MatMul", {solved(graph_, system, count), matrix});
    const auto moved = graph_.apply("Add", {y, graph_.apply("Mul", {weights, pulls})});
    const auto least = graph_.apply("Mul", {y, graph_.row(least_share)});
    const auto cut_off =
        graph_.apply("Where", {graph_.apply("Less", {moved, least}), least, moved});
    y = graph_.where(per_value, cut_off, moved);
  }
  return y;
}

std::string GraphTransforms::outputs(const std::string& z) const {
  return projected(without_logarithms(bounded_plus_state(z)));
}

std::string GraphTransforms::deviation(const std::string& z, const std::string& spread) const {
  if (model_.transforms.targets.empty()) return spread;
  const LoggedColumns logged(model_.transforms.targets, model_.schema.outputs());
  const auto seen = bounded_plus_state(z);
  auto growth = graph_.apply("Exp", {seen});
  if (logged.has_roots) {
    const auto lower_power =
        graph_.apply("Pow", {not_below_zero(graph_, seen), graph_.row(logged.inverse_powers(1))});
    growth = graph_.where(logged.is_root,
                          graph_.apply("Div", {lower_power, graph_.row(logged.powers)}), growth);
  }
  return graph_.apply("Mul", {spread, graph_.where(logged.any, growth, graph_.scalar(1))});
}

std::string GraphTransforms::bound(const std::string& z, const char* side,
                                   const std::string& y) const {
  auto plain = without_logarithms(plus_state(z));
  if (!model_.transforms.outputs_need_inputs()) return plain;
  return graph_.apply("Add", {graph_.apply(side, {plain, y}), graph_.nan_unless_finite(y)});
}

}  // namespace bcdnet::model
