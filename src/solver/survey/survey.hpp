// Looks at the samples once, before any network trains: which are copies, which the start has seen,
// and which targets have nothing to learn.
#pragma once

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::solver {

/// Collective. The same on any rank count. `start` is the model of --init-from, or null.
data::SampleSurvey survey_samples(const comm::Communicator& comm, const data::Shard& shard,
                                  const model::Model* start);

}  // namespace bcdnet::solver
