// Ridge or lasso as a method: each step lowers the penalty. The root does it alone.

#include "model/files/model_file.hpp"
#include "solver/linear/linear_path.hpp"
#include "solver/setup/moving_rows.hpp"
#include "solver/trainer.hpp"
#include "solver/validation.hpp"

namespace bcdnet::solver {
namespace {

class Linear final : public Trainer {
 public:
  Linear(const Problem& problem, Ledger& ledger)
      : problem_(problem), comm_(problem.comm), ledger_(ledger), recipe_(*problem.recipe.linear) {}

  Index steps_per_epoch() const override {
    return recipe_.steps > 0 ? recipe_.steps : LinearPath::kSteps;
  }

  void start() override {
    const TrainingSet& set = problem_.set;
    const data::Shard& shard = *set.shard;
    std::vector<double> weights(shard.total_rows);
    for (const Index row : set.rows) weights[shard.first_row + row] = set.weight(row);
    comm_.allreduce(std::span(weights));
    const data::Shard whole = take_rows(comm_, shard, {0, comm_.is_root() ? shard.total_rows : 0});
    comm_.agree([&] {
      if (!comm_.is_root()) return;
      TrainingSet all{
          .shard = &whole, .rows = {}, .validation_rows = {}, .class_weights = set.class_weights};
      for (Index row = 0; row < whole.rows; ++row) {
        if (weights[row] > 0) all.rows.push_back(row);
      }
      path_.emplace(all, recipe_.shrinkage);
    });
  }

  /// Without a number of steps, the path ends once it is clearly past its best on the rows held
  /// out.
  void step(Index /*k*/) override {
    constexpr double kClearlyWorse = 1.5;
    if (has_ended_) return;
    std::string bytes;
    std::array<double, 2> shared{};  // the penalty, and the ranks that want to stop
    comm_.agree([&] {
      shared[1] = ledger_.wants_to_stop && ledger_.wants_to_stop() ? 1 : 0;
      if (!comm_.is_root()) return;
      path_->advance();
      shared[0] = path_->penalty();
      bytes = model::serialize_model(
          path_->model(problem_.recipe.execution.precision == Precision::f64));
    });
    comm_.broadcast(bytes);
    comm_.allreduce(std::span<double>(shared));
    ledger_.stop_agreed = shared[1] > 0;
    models_.push_back({model::parse_model(bytes), shared[0]});
    if (recipe_.steps > 0) return;
    const double loss = score_on(problem_, models_.back().model, problem_.set.validation_rows).loss;
    has_ended_ = loss > kClearlyWorse * least_loss_;
    least_loss_ = std::min(least_loss_, loss);
  }

  void end_epoch(EpochRecord& record) override {
    record.train = score_on(problem_, model(), problem_.set.rows);
    record.objective = record.train.loss;
    record.weight_movement = {1};
  }

  model::Model model() const override { return models_.back().model; }
  std::vector<Snapshot> take_snapshots() override { return std::move(models_); }

  /// The path is short, so a resumed run takes its steps again.
  void visit_state(StateVisitor& visitor) override {
    Index steps = std::ssize(models_);
    visitor.value("path_steps", steps);
    while (std::ssize(models_) < steps) step(0);
    ledger_.stop_agreed = false;
  }

 private:
  const Problem& problem_;
  const comm::Communicator& comm_;
  Ledger& ledger_;
  const LinearRecipe& recipe_;
  std::optional<LinearPath> path_;
  std::vector<Snapshot> models_;
  double least_loss_ = INFINITY;
  bool has_ended_ = false;
};

}  // namespace

std::unique_ptr<Trainer> make_linear(const Problem& problem, Ledger& ledger) {
  return std::make_unique<Linear>(problem, ledger);
}

}  // namespace bcdnet::solver
