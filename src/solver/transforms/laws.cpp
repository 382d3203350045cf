#include "solver/transforms/laws.hpp"

#include <map>
#include <numeric>

#include "comm/deliver.hpp"
#include "solver/transforms/relations.hpp"
#include "solver/transforms/sides.hpp"
#include "solver/trust/row_sample.hpp"
#include "support/indices.hpp"

namespace bcdnet::solver {
namespace {

/// What a law may hold: the targets or their changes, the number 1, and the numeric inputs.
class LawVariables {
 public:
  LawVariables(const data::Shard& shard, const std::vector<model::Increment>& state)
      : shard_(shard), state_(state), targets_(shard.schema.outputs()) {
    constexpr std::size_t kMostInputs = 1000;  // the search is cubic in them
    for (const model::NumericColumn& column : model::numeric_inputs(shard.schema))
      inputs_.push_back(column.index);
    if (inputs_.size() > kMostInputs) inputs_.clear();
  }

  Index targets() const { return targets_; }
  Index size() const { return targets_ + 1 + std::ssize(inputs_); }

  /// Returns whether the row counts, and has them all.
  bool read(Index row, std::span<double> values, bool as_changes = true) const {
    std::copy_n(&shard_.targets[row * targets_], targets_, values.begin());
    for (std::size_t k = 0; as_changes && k < state_.size(); ++k)
      values[k] -= shard_.feature(row, state_[k].input);
    values[targets_] = 1;
    for (std::size_t j = 0; j < inputs_.size(); ++j)
      values[targets_ + 1 + j] = shard_.feature(row, inputs_[j]);
    return shard_.weight(row) > 0 &&
           shard_.first_row + row < shard_.total_rows - shard_.given_validation &&
           std::ranges::none_of(values, [](double value) { return std::isnan(value); });
  }

  /// Collective.
  std::vector<double> rows_of_all(const comm::Communicator& comm, std::span<const Index> rows,
                                  bool as_changes = true) const {
    std::vector<double> own, values(size());
    for (const Index row : rows) {
      if (read(row, values, as_changes)) own.insert(own.end(), values.begin(), values.end());
    }
    return comm::concatenated<double>(comm, own);
  }

  /// Collective.
  std::vector<double> magnitudes(const comm::Communicator& comm) const {
    std::vector<double> most(size()), values(size());
    for (Index row = 0; row < shard_.rows; ++row) {
      if (!read(row, values, false)) continue;
      for (Index v = 0; v < size(); ++v) most[v] = std::max(most[v], std::abs(values[v]));
    }
    comm.allreduce(std::span(most), comm::Reduction::max);
    for (double& magnitude : most) magnitude = magnitude > 0 ? magnitude : 1;
    return most;
  }

  /// Of a relation whose terms add up to zero.
  model::Law law_of(std::span<const double> factors) const {
    model::Law law{{}, {}, 0.0 - factors[targets_]};
    std::map<Index, double> sources;
    for (std::size_t j = 0; j < inputs_.size(); ++j)
      sources[inputs_[j]] -= factors[targets_ + 1 + j];
    for (Index k = 0; k < targets_; ++k) {
      if (factors[k] != 0) law.targets.push_back({k, factors[k]});
      if (!state_.empty()) sources[state_[k].input] += factors[k];
    }
    for (const auto& [input, factor] : sources) {
      if (factor != 0) law.inputs.push_back({input, factor});
    }
    return law;
  }

 private:
  const data::Shard& shard_;
  const std::vector<model::Increment>& state_;
  Index targets_;
  std::vector<Index> inputs_;
};

/// Collective. For each relation, the row of this rank that breaks it most of all ranks' rows; or
/// -1 if another rank has it; or nothing if no row breaks it.
std::vector<std::optional<Index>> worst_rows(const comm::Communicator& comm, Index rows,
                                             const LawVariables& variables,
                                             View<const double> relations,
                                             const std::vector<double>& roundings) {
  constexpr double kRoundingsAllowed = 8;
  std::vector<double> worst(relations.rows), values(relations.cols);
  std::vector<Index> places(relations.rows, -1);
  for (Index row = 0; row < rows && relations.rows > 0; ++row) {
    if (!variables.read(row, values)) continue;
    for (Index i = 0; i < relations.rows; ++i) {
      const double miss =
          std::abs(std::inner_product(values.begin(), values.end(), relations[i], 0.0));
      if (miss > worst[i]) places[i] = row;
      worst[i] = std::max(worst[i], miss);
    }
  }
  std::vector<double> of_all = worst;
  comm.allreduce(std::span(of_all), comm::Reduction::max);
  std::vector<std::optional<Index>> found(relations.rows);
  for (Index i = 0; i < relations.rows; ++i) {
    double rounding = 0;
    for (Index v = 0; v < relations.cols; ++v) rounding += std::abs(relations[i][v]) * roundings[v];
    if (of_all[i] > kRoundingsAllowed * rounding) found[i] = worst[i] == of_all[i] ? places[i] : -1;
  }
  return found;
}

View<const double> as_rows(const std::vector<double>& values, Index width) {
  return {values.data(), std::ssize(values) / width, width, width};
}

}  // namespace

void find_laws(const comm::Communicator& comm, const data::Shard& shard,
               model::Transforms& transforms) {
  constexpr int kAttempts = 4;
  constexpr double kLeastSpread = 1e-9;  // of the magnitude
  const LawVariables variables(shard, transforms.state);
  const Index width = variables.size();
  const std::vector<Index> rows = indices_below(shard.rows);
  std::vector<Index> sampled;
  for (const std::size_t row : sample_places(comm, shard, rows, std::max<Index>(2000, 3 * width)))
    sampled.push_back(rows[row]);
  std::vector<double> sample = variables.rows_of_all(comm, sampled);
  const std::vector<double> magnitudes = variables.magnitudes(comm);
  std::vector<double> roundings =
      roundings_of(as_rows(variables.rows_of_all(comm, sampled, false), width), magnitudes);
  roundings[variables.targets()] = kRoundingOfDoubles;
  for (std::size_t k = 0; k < transforms.state.size(); ++k) roundings[k] *= 2;
  std::vector<double> spreads;
  for (Index k = 0; k < variables.targets(); ++k)
    spreads.push_back(
        std::max(deviation_of(as_rows(sample, width), k), kLeastSpread * magnitudes[k]));

  // A sample may miss the few rows that break a law, or that fix a trace amount's part in it.
  const double weight = std::sqrt(static_cast<double>(as_rows(sample, width).rows));
  for (int attempt = 1;; ++attempt) {
    std::vector<double> factors;
    comm.agree([&] {
      if (comm.is_root())
        factors = relations_in(as_rows(sample, width), roundings, variables.targets());
    });
    factors = comm::concatenated<double>(comm, factors);
    const View<const double> relations = as_rows(factors, width);
    const auto worst = worst_rows(comm, shard.rows, variables, relations, roundings);
    std::vector<Index> breaking;
    transforms.laws.clear();
    for (Index i = 0; i < relations.rows; ++i) {
      if (!worst[i]) transforms.laws.push_back(variables.law_of(relations.row(i)));
      if (worst[i].value_or(-1) >= 0) breaking.push_back(*worst[i]);
    }
    if (std::ssize(transforms.laws) == relations.rows || attempt == kAttempts) break;
    for (const double value : variables.rows_of_all(comm, breaking))
      sample.push_back(weight * value);
  }
  if (!transforms.laws.empty()) transforms.spreads = std::move(spreads);
}

}  // namespace bcdnet::solver
