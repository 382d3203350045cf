// Input noise and dropout. A sample's draw depends on its key alone, so a tile can be recomputed.
#pragma once

#include <span>
#include <vector>

#include "linalg/loops.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {

/// Row i of a tile is the data set's row first_row + rows[i].
struct RowKeys {
  Key key;
  Index first_row;
  std::span<const Index> rows;

  Key operator[](Index i) const { return key[first_row + rows[i]]; }
};

/// The weights of a random `share` of the rows, and zero for the others.
template <class T>
void draw_share(double share, RowKeys keys, std::span<const T> weights, std::vector<T>& drawn) {
  drawn.resize(weights.size());
  for (Index i = 0; i < std::ssize(weights); ++i)
    drawn[i] = keys[i].uniform() < share ? weights[i] : 0;
}

/// The noise is triangular, the sum of two uniform halves of one random word.
template <class T>
void add_noise(double deviation, RowKeys keys, View<T> x) {
  const auto unit = static_cast<T>(deviation * std::sqrt(6.0) / 65536);
  linalg::for_each_row(x, [=](Index i) {
    const Key key = keys[i];
    T* values = x[i];
    const auto width = static_cast<int>(x.cols);
    for (int j = 0; j < width; ++j) {
      const std::uint32_t word = key.word(j);
      values[j] +=
          unit * static_cast<T>(static_cast<int>(word >> 16U) - static_cast<int>(word & 0xffffU));
    }
  });
}

/// What dropout multiplies the units that it keeps by, so that their mean stays.
template <class T>
T dropout_gain(double dropout) {
  return static_cast<T>(1 / (1 - dropout));
}

template <class T>
void drop_units(double dropout, RowKeys keys, View<T> a) {
  const auto threshold = static_cast<std::uint32_t>(dropout * 0x1p32);
  const T gain = dropout_gain<T>(dropout);
  linalg::for_each_row(a, [=](Index i) {
    const Key key = keys[i];
    T* values = a[i];
    const auto width = static_cast<int>(a.cols);
    for (int j = 0; j < width; ++j) values[j] *= key.word(j) < threshold ? 0 : gain;
  });
}

}  // namespace bcdnet::solver
