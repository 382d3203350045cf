// Linear relations that the columns of a sample obey to their rounding.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace bcdnet::solver {

/// Of a column's magnitude. It leaves room for a solver's long chain of operations.
inline constexpr double kRoundingOfDoubles = 1e-12;

double deviation_of(View<const double> sample, Index column);

/// By how much the values of each column may be off, from their type and their written digits.
std::vector<double> roundings_of(View<const double> sample, const std::vector<double>& magnitudes);

/// The sample's columns are `targets`, then a constant, and then inputs. Returns a row of factors
/// for each independent relation that holds a target. Those that can do without the inputs or the
/// constant do so.
std::vector<double> relations_in(View<const double> sample, const std::vector<double>& roundings,
                                 Index targets);

}  // namespace bcdnet::solver
