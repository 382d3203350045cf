// How far rows that are alike in one way have like labels.
#pragma once

#include <map>

#include <vector>

#include "solver/survey/table_sample.hpp"

namespace bcdnet::solver {

using RowOrder = std::vector<std::size_t>;

/// Missing values are left out.
std::map<double, double> uses_of_values(const SampledColumn& column);

/// Equal values share their mean rank.
SampledColumn as_ranks(SampledColumn label);

/// Each row's nearest neighbour in all the features.
RowOrder nearest_rows(const TableSample& sample);

/// Ties are shuffled, so that the order of the file plays no part.
RowOrder rows_sorted_by(const SampledColumn& column);

/// How much the labels of consecutive rows differ, over how much any two do: near 0 if the order
/// all but fixes the label, and near 1 if it says nothing. Given `within`, only rows that share its
/// value are compared.
double label_gap(const SampledColumn& label, const RowOrder& order,
                 const SampledColumn* within = nullptr);

/// Of the rows whose nearest neighbour in all other features has their value of `feature`.
struct Kinship {
  double share = 0;
  /// How much the nearest row's label differs, over how much that of the nearest with another value
  /// does.
  double label_gap = 1;
};
Kinship kinship_by(const TableSample& sample, const SampledColumn& feature);

}  // namespace bcdnet::solver
