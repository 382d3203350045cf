#include "bcdnet/model.hpp"

#include <utility>

#include "api/model_state.hpp"
#include "api/shards.hpp"
#include "comm/mpi_handle.hpp"
#include "model/evaluation.hpp"
#include "model/inference.hpp"
#include "model/loss.hpp"
#include "model/model_file.hpp"

namespace bcdnet {

Model::Model(std::shared_ptr<const State> state) : state_(std::move(state)) {}

Model Model::load(const std::string& path) {
  return Model(std::make_shared<State>(State{model::load_model(comm::Communicator::self(), path)}));
}

void Model::save(const std::string& path) const { model::save_model(state_->model, path); }

Task Model::task() const { return state_->model.schema.task; }

std::int64_t Model::width() const { return state_->model.schema.width; }

const std::vector<std::string>& Model::output_names() const {
  return state_->model.schema.output_names();
}

std::vector<double> Model::predict(const Features& features) const {
  const model::Model& trained = state_->model;
  std::vector<double> values;
  model::predict(trained, api::unlabelled_shard(features, trained.schema),
                 [&](std::int64_t /*first*/, std::span<const double> outputs) {
                   values.insert(values.end(), outputs.begin(), outputs.end());
                 });
  if (model::has_probabilities(trained.loss)) {
    const std::size_t classes = output_names().size();
    for (std::size_t first = 0; first < values.size(); first += classes) {
      model::to_probabilities(trained.loss, std::span(values).subspan(first, classes));
    }
  }
  return values;
}

Score Model::evaluate(MPI_Comm comm, const Dataset& data) const {
  const comm::Communicator ranks = comm::duplicate(comm);
  return model::evaluate(ranks, state_->model,
                         api::labelled_shard(ranks, data, &state_->model.schema))
      .score;
}

}  // namespace bcdnet
