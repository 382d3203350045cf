#include "data/encoding/images.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "data/encoding/census.hpp"

namespace bcdnet::data {
namespace {

/// Evenly spaced rows of the whole data set, and so the same on any rank count.
class SpacedRows {
 public:
  SpacedRows(const comm::Communicator& comm, const Cells& cells) : comm_(comm), cells_(cells) {
    constexpr std::int64_t kEnoughRows = 1000;
    stride_ = std::max<std::int64_t>(comm.allreduce(cells.rows) / kEnoughRows, 1);
    std::int64_t before = cells.rows;
    comm.sum_before({&before, 1});
    first_ = (stride_ - before % stride_) % stride_;
  }

  /// Collective. For each column, the mean of term(row, column) where that is a number.
  template <class Term>
  std::vector<double> mean(Term term) const {
    std::vector<double> sums(2 * cells_.width);  // and then the counts
    for_each([&](std::int64_t row, std::int64_t column) {
      const double value = term(row, column);
      if (std::isnan(value)) return;
      sums[column] += value;
      ++sums[cells_.width + column];
    });
    comm_.allreduce(std::span(sums));
    for (std::int64_t j = 0; j < cells_.width; ++j)
      sums[j] /= std::max(sums[cells_.width + j], 1.0);
    sums.resize(cells_.width);
    return sums;
  }

  /// Collective. For each column, its highest value if `sign` is 1, and its lowest if it is -1.
  std::vector<double> extreme(double sign) const {
    std::vector<double> ends(cells_.width, -HUGE_VAL);
    for_each([&](std::int64_t row, std::int64_t column) {
      ends[column] = std::fmax(ends[column], sign * cells_.number(row, column));
    });
    comm_.allreduce(std::span(ends), comm::Reduction::max);
    for (double& end : ends) end *= sign;
    return ends;
  }

 private:
  template <class Visit>
  void for_each(Visit visit) const {
    for (std::int64_t row = first_; row < cells_.rows; row += stride_) {
      for (std::int64_t column = 0; column < cells_.width; ++column) visit(row, column);
    }
  }

  const comm::Communicator& comm_;
  const Cells& cells_;
  std::int64_t first_, stride_;
};

/// Whether one scale would leave hardly any column too small to matter. A pixel at the border,
/// which mostly shows the background, may have a small deviation.
bool have_like_sizes(const SpacedRows& rows, const Cells& cells) {
  constexpr double kLeastOfBusy = 0.2;      // of the largest deviation; input noise drowns less
  constexpr double kLeastRange = 1e-3;      // of it too, and under one step of a byte
  constexpr double kMostExceptions = 0.02;  // of the columns
  const std::vector<double> low = rows.extreme(-1);
  const std::vector<double> high = rows.extreme(1);
  const auto means = rows.mean([&](auto i, auto j) { return cells.number(i, j); });
  const auto variances =
      rows.mean([&](auto i, auto j) { return std::pow(cells.number(i, j) - means[j], 2); });
  const auto at_low = rows.mean([&](auto i, auto j) { return cells.number(i, j) == low[j]; });
  const auto at_high = rows.mean([&](auto i, auto j) { return cells.number(i, j) == high[j]; });
  const double largest = std::sqrt(std::ranges::max(variances));
  double varying = 0;
  double small = 0;
  for (std::int64_t j = 0; j < cells.width; ++j) {
    if (!(high[j] > low[j])) continue;
    ++varying;
    const bool busy = std::max(at_low[j], at_high[j]) < 0.5;
    if (busy ? std::sqrt(variances[j]) < kLeastOfBusy * largest
             : high[j] - low[j] < kLeastRange * largest)
      ++small;
  }
  return small <= kMostExceptions * varying;
}

/// Most pixels span one range. If it is not most of a byte's, they must also be more like their
/// neighbours than like distant ones, which counts, flags and codes are not.
bool bytes_are_pixels(const SpacedRows& rows, const Cells& cells) {
  constexpr double kHalfOfByte = 128;
  constexpr double kMostUnlike = 0.6;  // neighbours' squared difference, over that of distant ones
  constexpr double kDistant = 0.382;   // of the width; it meets no row or colour plane in step
  std::vector<double> spans = rows.extreme(1);
  std::ranges::transform(spans, rows.extreme(-1), spans.begin(), std::minus());
  std::erase(spans, 0);
  if (spans.empty()) return false;
  std::ranges::sort(spans);
  const double typical = spans[spans.size() / 2];
  if (2 * typical < spans.back()) return false;
  if (typical >= kHalfOfByte) return true;
  const auto means = rows.mean([&](auto i, auto j) { return cells.number(i, j); });
  const auto unlikeness = [&](std::int64_t lag) {
    const std::vector<double> squares = rows.mean([&](auto i, auto j) {
      const std::int64_t k = (j + lag) % cells.width;
      return std::pow(cells.number(i, j) - means[j] - (cells.number(i, k) - means[k]), 2);
    });
    return std::reduce(squares.begin(), squares.end());
  };
  const double distant = unlikeness(std::lround(kDistant * static_cast<double>(cells.width)));
  return unlikeness(1) < kMostUnlike * distant;
}

}  // namespace

bool are_images(const comm::Communicator& comm, const Cells& features, bool shaped, Rules rules) {
  const bool bytes = everywhere(comm, features.values.element_bytes() == 1) &&
                     text_columns(comm, features).empty();
  if (!shaped && !(bytes && features.width >= kNarrowestFlatImage)) return false;
  if (!rules.examines_images()) return true;
  constexpr std::int64_t kFewestPixels = 64;  // 8 by 8; fewer measurements are a table
  if (!bytes && features.width < kFewestPixels) return false;
  const SpacedRows rows(comm, features);
  return shaped ? have_like_sizes(rows, features) : bytes_are_pixels(rows, features);
}

}  // namespace bcdnet::data
