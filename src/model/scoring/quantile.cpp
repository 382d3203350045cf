#include "model/scoring/quantile.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

namespace bcdnet::model {
namespace {

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63U;

/// The doubles in their order, counted from the most negative.
double nth_double(std::uint64_t n) {
  return std::bit_cast<double>(n >= kSignBit ? n - kSignBit : ~n);
}

/// `cumulative` ascends, and each weight includes those before it.
double weight_up_to(const std::vector<Weighted>& cumulative, double value) {
  if (std::isnan(value) && std::signbit(value)) return 0;
  const auto above = std::ranges::upper_bound(cumulative, value, {}, &Weighted::value);
  return above == cumulative.begin() ? 0 : above[-1].weight;
}

}  // namespace

std::vector<double> quantiles_of(const comm::Communicator& comm,
                                 std::vector<std::vector<Weighted>> lists, double level) {
  constexpr double kRounding = 1e-12;  // so that the order of a sum cannot break a tie
  std::vector<double> totals;
  for (std::vector<Weighted>& list : lists) {
    std::ranges::sort(list, {}, &Weighted::value);
    double sum = 0;
    for (Weighted& item : list) item.weight = sum += item.weight;
    totals.push_back(sum);
  }
  comm.allreduce(std::span(totals));

  std::vector<std::uint64_t> found(lists.size());  // a bit at a time, from the highest
  std::vector<double> below(lists.size());
  for (std::uint64_t bit = kSignBit; bit > 0; bit >>= 1U) {
    for (std::size_t k = 0; k < lists.size(); ++k)
      below[k] = weight_up_to(lists[k], nth_double(found[k] + bit - 1));
    comm.allreduce(std::span(below));
    for (std::size_t k = 0; k < lists.size(); ++k) {
      if (below[k] < (1 - kRounding) * level * totals[k]) found[k] += bit;
    }
  }
  std::vector<double> quantiles;
  for (std::size_t k = 0; k < lists.size(); ++k)
    quantiles.push_back(totals[k] > 0 ? nth_double(found[k]) + 0.0 : 0);  // never -0
  return quantiles;
}

}  // namespace bcdnet::model
