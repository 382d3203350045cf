#include "solver/transforms/relations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <numeric>

#include "data/cells/strings.hpp"
#include "linalg/singular.hpp"
#include "support/indices.hpp"

namespace bcdnet::solver {
namespace {

template <class Number>
int significant_digits(Number value) {
  std::array<char, 32> text{};
  char* const end =
      std::to_chars(text.data(), text.data() + text.size(), value, std::chars_format::scientific)
          .ptr;
  return static_cast<int>(
      std::count_if(text.data(), std::find(text.data(), end, 'e'), data::is_digit));
}

struct Relation {
  Index pivot;                  // the column that it fixes, given the others
  std::vector<double> factors;  // for all columns
};

class RelationFinder {
 public:
  RelationFinder(View<const double> sample, const std::vector<double>& roundings)
      : sample_(sample), roundings_(roundings) {}

  /// Those among `open` and `basis`, of which `basis` alone has none. Their pivots leave `open`.
  std::vector<Relation> take_from(std::vector<Index>& open, const std::vector<Index>& basis) const {
    constexpr double kRoundingsAllowed = 1.5;  // rms
    std::vector<Index> columns = open;
    columns.insert(columns.end(), basis.begin(), basis.end());
    // With hardly more rows than columns, some relation would hold by chance.
    if (open.empty() || sample_.rows < 2 * std::ssize(columns)) return {};
    Matrix<double> scaled(sample_.rows, std::ssize(columns));
    for (Index i = 0; i < sample_.rows; ++i) {
      for (std::size_t c = 0; c < columns.size(); ++c)
        scaled[i][c] = sample_[i][columns[c]] / roundings_[columns[c]];
    }
    auto vectors =
        linalg::near_null_space(scaled.view(), kRoundingsAllowed * std::sqrt(sample_.rows));
    const std::vector<std::size_t> pivots = reduce_to_echelon(vectors, open.size());
    std::vector<Relation> relations;
    for (std::size_t r = 0; r < pivots.size(); ++r) {
      Relation& relation =
          relations.emplace_back(Relation{columns[pivots[r]], std::vector<double>(sample_.cols)});
      for (std::size_t c = 0; c < columns.size(); ++c)
        relation.factors[columns[c]] =
            vectors[r][c] * roundings_[relation.pivot] / roundings_[columns[c]];
      std::erase(open, relation.pivot);
    }
    return relations;
  }

  /// Drops the terms that are mere noise, and rounds the factors if the data cannot tell.
  void simplify(Relation& relation) const {
    constexpr double kNoiseOfTerm = 5;  // times the relation's own miss
    constexpr double kAsGood = 1.1;
    constexpr int kMostDigits = 6;
    std::vector<double>& factors = relation.factors;
    double floor = 0;  // what the arithmetic itself leaves
    for (Index v = 0; v < sample_.cols; ++v)
      floor += std::abs(factors[v]) * size_of(v) * std::numeric_limits<double>::epsilon();
    const double noise = kNoiseOfTerm * (miss_of(factors) + floor);
    for (Index v = 0; v < sample_.cols; ++v) {
      if (v != relation.pivot && std::abs(factors[v]) * size_of(v) < noise) factors[v] = 0;
    }
    const double allowed = kAsGood * miss_of(factors) + floor;
    for (int digits = 1; digits <= kMostDigits; ++digits) {
      std::vector<double> rounded = factors;
      for (double& factor : rounded) {
        const std::string text = fmt::format("{:.{}g}", factor, digits);
        std::from_chars(text.data(), text.data() + text.size(), factor);
      }
      if (miss_of(rounded) > allowed) continue;
      factors = rounded;
      return;
    }
  }

 private:
  /// Gives each vector a 1 at one of the first `open` places, where the others have a 0. Earlier
  /// places come first, as a person would write laws. Returns those places.
  static std::vector<std::size_t> reduce_to_echelon(std::vector<std::vector<double>>& vectors,
                                                    std::size_t open) {
    constexpr double kSoundPivot = 0.01;  // of the largest
    std::vector<std::size_t> pivots;
    for (auto next = vectors.begin(); next != vectors.end(); ++next) {
      const auto largest_at = [&](std::size_t c) {
        return std::ranges::max_element(next, vectors.end(), {},
                                        [&](const auto& vector) { return std::abs(vector[c]); });
      };
      std::vector<double> sizes;
      for (std::size_t c = 0; c < open; ++c) sizes.push_back(std::abs((*largest_at(c))[c]));
      const double enough = kSoundPivot * std::ranges::max(sizes);
      if (enough == 0) break;
      const std::size_t pivot =
          std::ranges::find_if(sizes, [&](double size) { return size >= enough; }) - sizes.begin();
      std::iter_swap(next, largest_at(pivot));
      const double lead = (*next)[pivot];
      for (double& entry : *next) entry /= lead;
      for (std::vector<double>& other : vectors) {
        const double share = &other == &*next ? 0 : other[pivot];
        for (std::size_t c = 0; c < other.size(); ++c) other[c] -= share * (*next)[c];
      }
      pivots.push_back(pivot);
    }
    return pivots;
  }

  template <class OfRow>
  double rms(OfRow of_row) const {
    double squares = 0;
    for (Index i = 0; i < sample_.rows; ++i) squares += std::pow(of_row(sample_[i]), 2);
    return std::sqrt(squares / static_cast<double>(sample_.rows));
  }
  double size_of(Index column) const {
    return rms([&](const double* row) { return row[column]; });
  }
  double miss_of(const std::vector<double>& factors) const {
    return rms([&](const double* row) {
      return std::inner_product(factors.begin(), factors.end(), row, 0.0);
    });
  }

  View<const double> sample_;
  const std::vector<double>& roundings_;
};

}  // namespace

double deviation_of(View<const double> sample, Index column) {
  const auto count = static_cast<double>(std::max<Index>(sample.rows, 1));
  double mean = 0;
  double squares = 0;
  for (Index i = 0; i < sample.rows; ++i) mean += sample[i][column] / count;
  for (Index i = 0; i < sample.rows; ++i) squares += std::pow(sample[i][column] - mean, 2);
  return std::sqrt(squares / count);
}

std::vector<double> roundings_of(View<const double> sample, const std::vector<double>& magnitudes) {
  constexpr double kFineDigits = 1e-3;  // of the deviation; coarser steps are the values' own
  std::vector<double> roundings;
  for (Index v = 0; v < sample.cols; ++v) {
    int digits = 0;
    for (Index i = 0; i < sample.rows; ++i) {
      const auto single = static_cast<float>(sample[i][v]);
      digits = std::max(digits, single == sample[i][v] ? significant_digits(single)
                                                       : significant_digits(sample[i][v]));
    }
    const bool may_be_floats = digits <= std::numeric_limits<float>::max_digits10;
    const double of_type = magnitudes[v] * (may_be_floats ? std::numeric_limits<float>::epsilon()
                                                          : kRoundingOfDoubles);
    const double of_digits = std::pow(10, std::floor(std::log10(magnitudes[v])) + 1 - digits) / 2;
    roundings.push_back(
        of_digits < kFineDigits * deviation_of(sample, v) ? std::max(of_type, of_digits) : of_type);
  }
  return roundings;
}

std::vector<double> relations_in(View<const double> sample, const std::vector<double>& roundings,
                                 Index targets) {
  const RelationFinder finder(sample, roundings);
  std::vector<Index> open = indices_below(targets), sources(sample.cols - targets - 1);
  std::iota(sources.begin(), sources.end(), targets + 1);
  finder.take_from(sources, {targets});  // inputs that follow from others add nothing
  sources.push_back(targets);
  std::vector<double> factors;
  for (const std::vector<Index>& basis : {std::vector<Index>(), {targets}, sources}) {
    for (Relation& relation : finder.take_from(open, basis)) {
      finder.simplify(relation);
      factors.insert(factors.end(), relation.factors.begin(), relation.factors.end());
    }
  }
  return factors;
}

}  // namespace bcdnet::solver
