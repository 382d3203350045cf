// Forward-mode automatic differentiation. Dual<Dual<double>> gives mixed second derivatives.
#pragma once

#include <cmath>
#include <numbers>

namespace bcdnet::autodiff {

using std::erf;
using std::exp;
using std::log;

template <class T>
struct Dual {
  Dual(double constant = 0) : value(constant), slope(0) {}
  Dual(T at, T rate) : value(at), slope(rate) {}

  friend Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
  friend Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.slope - b.slope}; }
  friend Dual operator*(Dual a, Dual b) {
    return {a.value * b.value, a.slope * b.value + a.value * b.slope};
  }
  friend Dual operator/(Dual a, Dual b) {
    return {a.value / b.value, (a.slope - a.value / b.value * b.slope) / b.value};
  }
  friend Dual exp(Dual a) { return {exp(a.value), exp(a.value) * a.slope}; }
  friend Dual log(Dual a) { return {log(a.value), a.slope / a.value}; }
  friend Dual erf(Dual a) {
    return {erf(a.value), 2 * std::numbers::inv_sqrtpi * exp(0.0 - a.value * a.value) * a.slope};
  }

  T value;
  T slope;
};

}  // namespace bcdnet::autodiff
