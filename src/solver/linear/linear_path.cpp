#include "solver/linear/linear_path.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>

#include "data/encoding/column_code.hpp"
#include "linalg/eigen.hpp"
#include "linalg/loops.hpp"
#include "model/loss.hpp"
#include "model/precision.hpp"

namespace bcdnet::solver {

struct Standard {
  double mean = 0;
  double unit = 1;
};

namespace {

/// Standardises `values` in place. A constant column becomes zero.
Standard standardise(Eigen::Ref<Eigen::VectorXd> values, const Eigen::VectorXd& weights) {
  const double total = weights.sum();
  if (total == 0) return {};
  const double mean = values.dot(weights) / total;
  values.array() -= mean;
  const double deviation = std::sqrt(values.cwiseAbs2().dot(weights) / total);
  const bool constant = data::is_rounding_error(deviation, std::abs(mean));
  values *= constant ? 0 : 1 / deviation;
  return {mean, constant ? 1 : deviation};
}

/// Orthonormal columns that span the rows of `x` and make its own columns orthogonal.
Eigen::MatrixXd principal_axes(const Eigen::MatrixXd& x) {
  const bool wide = x.cols() > x.rows();
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> gram(
      wide ? Eigen::MatrixXd(x * x.transpose()) : Eigen::MatrixXd(x.transpose() * x));
  const Eigen::VectorXd& values = gram.eigenvalues();
  const Index rank = (values.array() > 1e-12 * values.maxCoeff()).count();
  if (!wide) return gram.eigenvectors().rightCols(rank);
  return x.transpose() * gram.eigenvectors().rightCols(rank) *
         values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal();
}

}  // namespace

class LinearPath::Descent {
 public:
  Descent(const TrainingSet& set, Shrinkage shrinkage)
      : schema_(set.shard->schema), is_lasso_(shrinkage == Shrinkage::lasso) {
    read(set);
    // A ridge is the same in any axes, and in these the coordinates hardly interfere.
    constexpr Index kLargestToRotate = 600;
    if (!is_lasso_ && std::min(x_.rows(), x_.cols()) <= kLargestToRotate) {
      axes_ = principal_axes(x_);
      x_ = (x_ * *axes_).eval();
    }
    w_.setZero(x_.cols(), y_.cols());
    b_.setZero(y_.cols());
    z_.setZero(y_.rows(), y_.cols());
    odds_.setOnes(y_.rows(), y_.cols());
    // The lasso starts where its first weight would leave zero.
    penalty_ = is_lasso_ ? (x_.transpose() * y_.cwiseProduct(weights_)).cwiseAbs().maxCoeff()
                         : 10 * static_cast<double>(schema_.width);
  }

  void advance() {
    // Classes that are nearly separated never settle, and the next step goes on from here anyway.
    const int most_rounds = classifies() ? 5 : 30;
    if (steps_++ > 0) penalty_ *= is_lasso_ ? 0.7 : 0.4;
    for (int round = 0; round < most_rounds; ++round) {
      bool settled = true;
      for (Index k = 0; k < y_.cols(); ++k) settled = improve_output(k) && settled;
      if (settled) break;
    }
  }

  double penalty() const { return penalty_; }

  model::Model model(bool double_precision) const {
    for (const auto& [mean, unit] : outputs_)
      double_precision |= model::target_needs_doubles(mean, unit);
    const auto saved = [=](double x) { return double_precision ? x : static_cast<float>(x); };
    model::Model model;
    model.architecture.widths = {schema_.width, schema_.outputs()};
    model.schema = schema_;
    model.loss = model::natural_loss(schema_.task);
    model.double_precision = double_precision;
    for (const auto& [mean, unit] : inputs_) {
      model.input_mean.push_back(saved(mean));
      model.input_scale.push_back(saved(unit));
    }
    const Eigen::MatrixXd w = axes_ ? Eigen::MatrixXd(*axes_ * w_) : w_;
    model::Layer& layer = model.layers.emplace_back();
    for (Index k = 0; k < w.cols(); ++k) {
      double bias = b_[k];
      for (Index j = 0; j < w.rows(); ++j) {
        bias += w(j, k) * (model.input_mean[j] - inputs_[j].mean) / inputs_[j].unit;
        layer.weight.push_back(saved(outputs_[k].unit * w(j, k)));
      }
      layer.bias.push_back(saved(outputs_[k].mean + outputs_[k].unit * bias));
    }
    return model;
  }

 private:
  bool classifies() const { return schema_.task == Task::classification; }

  void read(const TrainingSet& set) {
    const data::Shard& shard = *set.shard;
    const Index rows = std::ssize(set.rows);
    x_.resize(rows, schema_.width);
    y_.setZero(rows, schema_.outputs());
    weights_.resize(rows, y_.cols());
    Eigen::VectorXd of_rows(rows);
    for (Index i = 0; i < rows; ++i) {
      const Index row = set.rows[i];
      for (Index j = 0; j < x_.cols(); ++j) x_(i, j) = shard.feature(row, j);
      of_rows[i] = set.weight(row) / static_cast<double>(rows);
      weights_.row(i).setConstant(of_rows[i]);
      if (classifies()) y_(i, shard.classes[row]) = 1;
      for (Index k = 0; k < y_.cols() && !classifies(); ++k) {
        const double target = shard.targets[row * y_.cols() + k];
        std::isnan(target) ? weights_(i, k) = 0 : y_(i, k) = target;
      }
    }
    for (Index j = 0; j < x_.cols(); ++j) inputs_.push_back(standardise(x_.col(j), of_rows));
    for (Index k = 0; k < y_.cols(); ++k)
      outputs_.push_back(classifies() ? Standard{} : standardise(y_.col(k), weights_.col(k)));
  }

  /// Sets the loss's second derivative in output `k`, and its first one negated, for each row.
  void expand_loss(Index k) {
    constexpr double kLeastCurvature = 1e-3;  // or a row that is far off would ask for a leap
    Eigen::VectorXd predicted = z_.col(k);
    curvature_ = weights_.col(k);
    if (classifies()) {
      predicted = odds_.col(k).cwiseQuotient(odds_.rowwise().sum());
      curvature_.array() *= (predicted.array() * (1 - predicted.array())).max(kLeastCurvature);
    }
    residual_ = weights_.col(k).cwiseProduct(y_.col(k) - predicted);
    tolerance_ = 1e-5 * (residual_.dot(y_.col(k) - predicted) + (classifies() ? 1e-3 : 1e-12));
  }

  /// Minimises that expansion over the output's weights. Returns whether they had settled.
  bool improve_output(Index k) {
    const int most_sweeps = classifies() ? 1 : 20;
    expand_loss(k);
    if (curvature_.sum() == 0) return true;
    const bool settled = sweep(k, true);
    for (int again = 0; !settled && again < most_sweeps && !sweep(k, false);) ++again;
    if (classifies()) odds_.col(k) = z_.col(k).array().max(-300).min(300).exp();
    return settled;
  }

  /// Returns whether no step was worth more than the tolerance.
  bool sweep(Index k, bool with_zeros) {
    const double shift = residual_.sum() / curvature_.sum();
    b_[k] += shift;
    z_.col(k).array() += shift;
    residual_ -= shift * curvature_;
    double gain = shift * shift * curvature_.sum();
    const double l1 = is_lasso_ ? penalty_ : 0;
    const double l2 = penalty_ - l1;
    linalg::vectorised(
        0, x_.cols(),
        [&, rows = x_.rows(), z = z_.col(k).data(), residual = residual_.data(),
         curvature = curvature_.data()](Index j) {
          double& w = w_(j, k);
          if (w == 0 && !with_zeros) return;
          const double* x = x_.col(j).data();
          double slope = 0;
          double diagonal = 0;
#pragma omp simd simdlen(16) reduction(+ : slope, diagonal)
          for (Index i = 0; i < rows; ++i) {
            slope += x[i] * residual[i];
            diagonal += x[i] * x[i] * curvature[i];
          }
          if (w == 0 && std::abs(slope) <= l1) return;
          const double pull = slope + diagonal * w;
          const double step =
              std::copysign(std::max(std::abs(pull) - l1, 0.0), pull) / (diagonal + l2) - w;
          w += step;
#pragma omp simd
          for (Index i = 0; i < rows; ++i) {
            const double move = step * x[i];
            z[i] += move;
            residual[i] -= move * curvature[i];
          }
          gain = std::max(gain, step * step * (diagonal + l2));
        });
    return gain <= tolerance_;
  }

  data::Schema schema_;
  bool is_lasso_;
  std::vector<Standard> inputs_, outputs_;
  std::optional<Eigen::MatrixXd> axes_;
  Eigen::MatrixXd x_, y_, z_, weights_;  // a row for each sample
  Eigen::MatrixXd odds_;                 // exp z, for classes
  Eigen::MatrixXd w_;
  Eigen::VectorXd b_, residual_, curvature_;
  double penalty_ = 0;
  double tolerance_ = 0;
  int steps_ = 0;
};

LinearPath::LinearPath(const TrainingSet& set, Shrinkage shrinkage)
    : descent_(std::make_unique<Descent>(set, shrinkage)) {}
LinearPath::~LinearPath() = default;

void LinearPath::advance() { descent_->advance(); }
double LinearPath::penalty() const { return descent_->penalty(); }
model::Model LinearPath::model(bool double_precision) const {
  return descent_->model(double_precision);
}

}  // namespace bcdnet::solver
