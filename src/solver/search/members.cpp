#include "solver/search/members.hpp"

#include "model/inference/inference.hpp"
#include "solver/setup/splits.hpp"

namespace bcdnet::solver {
namespace {

std::vector<double> fair_outputs(const TriedNetwork& network, const data::Shard& shard,
                                 const std::vector<Index>& rows) {
  if (network.snapshots.size() != 2) return model::outputs_of_rows(network.model, shard, rows);
  const std::size_t width = shard.schema.outputs();
  const std::array<std::vector<Index>, 2> halves = halves_of(shard, rows);
  std::vector<double> outputs(rows.size() * width);
  for (const int half : {0, 1}) {
    const std::vector<double> some =
        model::outputs_of_rows(network.snapshots[1 - half].model, shard, halves.at(half));
    for (std::size_t i = 0; i < halves.at(half).size(); ++i) {
      const auto place = std::ranges::lower_bound(rows, halves.at(half)[i]) - rows.begin();
      std::copy_n(&some[i * width], width, &outputs[place * width]);
    }
  }
  return outputs;
}

void add_mean(const Trials& trials, std::span<const TrialOnFold> members,
              const std::vector<Index>& rows, HeldOut& all) {
  const data::Shard& shard = trials.shard();
  std::vector<double> mean(rows.size() * shard.schema.outputs());
  for (const auto [trial, fold] : members) {
    const std::vector<double> outputs = fair_outputs(trial->networks.at(fold), shard, rows);
    for (std::size_t v = 0; v < mean.size(); ++v)
      mean[v] += outputs[v] / static_cast<double>(members.size());
  }
  all.add(rows, mean);
  if (shard.has_derivatives) all.derivatives.add(mean_of(trials, members).model, shard, rows);
}

}  // namespace

Result mean_of(const Trials& trials, std::span<const TrialOnFold> members) {
  std::optional<Result> result;
  for (const auto [trial, fold] : members) {
    const TriedNetwork& network = trial->networks.at(fold);
    if (network.has_model() && result) result->model.other_members.push_back(network.model);
    if (network.has_model() && !result) result = trials.result_of(*trial, fold);
  }
  result.value().validation_rows.clear();
  result->has_shown_epochs = members.front().trial->networks.at(members.front().fold).has_model();
  return std::move(*result);
}

std::vector<double> mean_outputs(std::span<const TrialOnFold> networks) {
  std::vector<double> mean;
  for (const auto [trial, fold] : networks) {
    const std::vector<double>& outputs = trial->networks.at(fold).outputs;
    mean.resize(outputs.size());
    for (std::size_t v = 0; v < mean.size(); ++v)
      mean[v] += outputs[v] / static_cast<double>(networks.size());
  }
  return mean;
}

HeldOut cross_predict(const Trials& trials, std::span<const TrialOnFold> members) {
  std::map<int, std::vector<TrialOnFold>> by_fold;
  for (const TrialOnFold& member : members) by_fold[member.fold].push_back(member);
  HeldOut all;
  trials.comm().agree([&] {
    for (const auto& [fold, own] : by_fold) add_mean(trials, own, trials.folds()[fold].rows, all);
  });
  return all;
}

HeldOut predict_together(const Trials& trials, std::span<const TrialOnFold> members,
                         const std::vector<Index>& rows) {
  HeldOut all;
  trials.comm().agree([&] { add_mean(trials, members, rows, all); });
  return all;
}

}  // namespace bcdnet::solver
