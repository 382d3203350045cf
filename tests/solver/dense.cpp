#include "solver/dense.hpp"

#include "support/random_keys.hpp"

namespace bcdnet::solver {

DenseNetwork::DenseNetwork(const data::Shard& whole, Options settings,
                           const std::vector<double>& deviations)
    : options(std::move(settings)),
      x(Dense::Map(std::get<std::vector<double>>(whole.features).data(), whole.schema.width,
                   whole.rows)),
      y(Dense::Zero(whole.schema.outputs(), whole.rows)) {
  for (int j = 0; j < whole.rows; ++j) y(whole.classes[j], j) = 1;
  std::vector<int> widths = options.network.hidden;
  widths.insert(widths.begin(), static_cast<int>(x.rows()));
  widths.push_back(static_cast<int>(y.rows()));
  for (int l = 0; l + 1 < std::ssize(widths); ++l) {
    w.emplace_back(widths[l + 1], widths[l]);
    b.emplace_back(Dense::Zero(widths[l + 1], 1));
    for (int i = 0; i < widths[l + 1]; ++i) {
      for (int j = 0; j < widths[l]; ++j)
        w[l](i, j) = deviations[l] * Key(options.seed, Purpose::weights)[l][i][j].normal();
    }
  }
}

Activation DenseNetwork::activation(int layer) const {
  const std::vector<Activation>& list = options.network.activations;
  return list[list.size() == 1 ? 0 : layer];
}

Dense DenseNetwork::affine(int layer, const std::vector<Dense>& a) const {
  Dense z = w[layer].lazyProduct(a[layer]);
  z.colwise() += b[layer].col(0);
  for (const Skip& skip : options.network.skips) {
    if (skip.to == layer + 1) z += a[skip.from];
  }
  if (layer < top() && activation(layer) == Activation::hard_sigmoid) z = z.array() / 4 + 0.5;
  return z;
}

Dense DenseNetwork::project(int layer, const Dense& z) const {
  if (layer == top()) return z;
  if (activation(layer) == Activation::tanh) return z.array().tanh();
  if (activation(layer) == Activation::silu) return z.array() / (1 + (-z).array().exp());
  if (activation(layer) == Activation::gelu)
    return z.unaryExpr([](double v) { return v * (1 + std::erf(v / std::sqrt(2.0))) / 2; });
  return z.cwiseMax(activation(layer) == Activation::hard_tanh ? -1 : 0)
      .cwiseMin(activation(layer) == Activation::relu ? 1e300 : 1);
}

std::vector<Dense> DenseNetwork::forward(const Dense& input) const {
  std::vector<Dense> a{input};
  for (int l = 0; l <= top(); ++l) a.push_back(project(l, affine(l, a)));
  return a;
}

double DenseNetwork::ridge_penalty() const {
  double sum = 0;
  for (const Dense& weights : w) sum += options.objective.l2.front() * weights.squaredNorm();
  return sum;
}

model::Model DenseNetwork::as_model(model::Model like) const {
  for (int l = 0; l <= top(); ++l) {
    const Dense by_rows = w[l].transpose();
    like.layers[l].weight.assign(by_rows.data(), by_rows.data() + by_rows.size());
    like.layers[l].bias.assign(b[l].data(), b[l].data() + b[l].size());
  }
  return like;
}

Dense numerical_gradient(const std::function<double()>& f, Dense& x, double h) {
  Dense gradient = x;
  for (int i = 0; i < x.size(); ++i) {
    const double old = x(i);
    x(i) = old + h;
    const double above = f();
    x(i) = old - h;
    gradient(i) = (above - f()) / (2 * h);
    x(i) = old;
  }
  return gradient;
}

}  // namespace bcdnet::solver
