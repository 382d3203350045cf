#include "bcdnet/train.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <optional>
#include <utility>

#include "api/model_state.hpp"
#include "api/shards.hpp"
#include "comm/deferred_failure.hpp"
#include "comm/together.hpp"
#include "solver/survey/survey.hpp"
#include "solver/train.hpp"

namespace bcdnet {
namespace {

solver::Result train_on(const comm::Communicator& ranks, const Dataset& data,
                        const Options& options, const Monitor& monitor) {
  ranks.agree([&] { solver::check(options); });
  // The likely slips, such as a seed taken from the rank; they would hang or go unnoticed.
  api::require_same(ranks,
                    fmt::format("{} {} {} {} {}", options.seed, static_cast<int>(options.method),
                                options.stopping.epochs.value_or(0), monitor.test != nullptr,
                                fmt::join(options.network.hidden, ",")),
                    "the seed, method, epochs, hidden layers or presence of a test set");
  data::Shard training = api::labelled_shard(ranks, data, nullptr);
  training.survey = solver::survey_samples(ranks, training, nullptr);
  std::optional<data::Shard> test;
  if (monitor.test != nullptr) test = api::labelled_shard(ranks, *monitor.test, &training.schema);

  solver::Job job;
  job.options = options;
  job.train = &training;
  job.test = test ? &*test : nullptr;
  comm::DeferredFailure failure;
  job.observer.on_warning = failure.guarded(monitor.on_warning);
  job.observer.on_epoch = [&](const EpochRecord& record) {
    failure.rethrow();  // here the ranks agree on it
    return !monitor.on_epoch || monitor.on_epoch(record);
  };
  solver::Result result = solver::train(ranks, job);
  failure.rethrow_everywhere(ranks);
  return result;
}

}  // namespace

Run train(MPI_Comm comm, const Dataset& data, const Options& options, const Monitor& monitor) {
  solver::Result result;
  comm::run_together(comm, [&](const comm::Communicator& ranks) {
    result = train_on(ranks, data, options, monitor);
  });
  return {Model(std::make_shared<Model::State>(Model::State{std::move(result.model)})),
          std::move(result.summary)};
}

}  // namespace bcdnet
