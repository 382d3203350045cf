#include "model/layers/regulariser.hpp"

#include <cmath>

namespace bcdnet::model {
namespace {

/// The minimiser of (x - m)² / 2 + c x^q over x ≥ 0, for m > 0.
double shrink_lq(double m, double c, double q) {
  if (q == 0) return m * m > 2 * c ? m : 0;
  // The minimiser jumps from 0 to `jump` where the two give the same value.
  const double jump = std::pow(2 * c * (1 - q), 1 / (2 - q));
  if (m <= jump * (2 - q) / (2 - 2 * q)) return 0;
  // x + c q x^(q-1) is convex, so Newton's iterates fall monotonically from m to its larger root.
  double x = m;
  for (int iteration = 0; iteration < 50; ++iteration) {
    const double pull = c * q * std::pow(x, q - 1);
    const double change = (x + pull - m) / (1 - (1 - q) * pull / x);
    x -= change;
    if (change <= 1e-9 * x) break;  // the error left is the square of this
  }
  return x;
}

}  // namespace

double Regulariser::value(double w) const {
  if (w == 0) return 0;
  return l1 * std::abs(w) + l2 * w * w + (lq > 0 ? lq * std::pow(std::abs(w), q) : 0);
}

double Regulariser::prox(double v, double step) const {
  const double ridge_shrink = l2 > 0 ? 1 / (1 + 2 * l2 * step) : 1;
  const double magnitude = (std::abs(v) - l1 * step) * ridge_shrink;
  if (magnitude <= 0) return 0;
  const double w = lq > 0 ? shrink_lq(magnitude, lq * step * ridge_shrink, q) : magnitude;
  return w == 0 ? 0 : std::copysign(w, v);
}

}  // namespace bcdnet::model
