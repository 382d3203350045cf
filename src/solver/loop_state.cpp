#include "solver/loop_state.hpp"

#include <cmath>

#include "model/scoring/scorer.hpp"

namespace bcdnet::solver {
namespace {

/// Moves one record's numbers to or from a row of doubles. NaN stands for an absent value.
class RecordRow {
 public:
  enum class Direction { store, load };

  RecordRow(std::vector<double>& cells, Direction direction)
      : cells_(cells), loading_(direction == Direction::load) {}

  /// The order is part of the checkpoint format.
  void transfer(EpochRecord& r, const model::Architecture& architecture, Loss loss) {
    score(r.train);
    optional_score(r.validation);
    optional_score(r.test);
    numbers(r.epoch, r.objective, r.step_norm, r.undone, r.seconds, r.train_seconds, r.phases.local,
            r.phases.communication, r.phases.solve, r.flops, r.collectives, r.bytes_communicated);
    for (Score* held :
         {&r.train, r.validation ? &*r.validation : nullptr, r.test ? &*r.test : nullptr}) {
      if (model::has_own_score(loss)) {
        std::optional<double> absent;
        optional_number(held != nullptr ? held->rmse : absent);
      } else if (held != nullptr && held->r2) {
        held->rmse = model::rmse_of(held->loss, architecture.widths.back());
      }
    }
    list(r.betas, 2 * architecture.layers() - 1);
    list(r.weight_movement, architecture.layers());
  }

 private:
  template <class... Numbers>
  void numbers(Numbers&... values) {
    if (loading_) {
      ((values = static_cast<Numbers>(cells_[next_++])), ...);
    } else {
      (cells_.push_back(static_cast<double>(values)), ...);
    }
  }

  void optional_number(std::optional<double>& value) {
    double cell = value.value_or(NAN);
    numbers(cell);
    value = std::isnan(cell) ? std::nullopt : std::optional(cell);
  }

  void score(Score& value) {
    numbers(value.loss);
    optional_number(value.accuracy);
    optional_number(value.r2);
  }

  void optional_score(std::optional<Score>& value) {
    bool present = value.has_value();
    Score held = value.value_or(Score{});
    numbers(present);
    score(held);
    value = present ? std::optional(held) : std::nullopt;
  }

  void list(std::vector<double>& values, int length) {
    bool present = !values.empty();
    numbers(present);
    values.resize(length);
    for (double& value : values) numbers(value);
    if (!present) values.clear();
  }

  std::vector<double>& cells_;
  bool loading_;
  Index next_ = 0;
};

}  // namespace

void visit_history(StateVisitor& visitor, std::vector<EpochRecord>& history,
                   const model::Architecture& architecture, Loss loss) {
  Index epochs = std::ssize(history);
  visitor.value("epochs", epochs);
  history.resize(epochs);
  std::vector<double> cells;
  RecordRow store(cells, RecordRow::Direction::store);
  for (EpochRecord& record : history) store.transfer(record, architecture, loss);
  visitor.values("history", cells);
  RecordRow load(cells, RecordRow::Direction::load);
  for (EpochRecord& record : history) load.transfer(record, architecture, loss);
}

void visit_loop_state(StateVisitor& visitor, LoopState& loop,
                      const model::Architecture& architecture, Loss loss,
                      const std::function<model::Model()>& current_model) {
  visitor.value("steps", loop.steps);
  visitor.value("ridge_increases", loop.ridge_increases);
  visitor.value("cost_at_last_epoch", loop.cost_at_last_epoch);
  visit_history(visitor, loop.history, architecture, loss);
  visitor.value("best_epoch", loop.best_epoch);
  const auto visit_layers = [&](const std::string& name, model::Model& model) {
    for (int l = 0; l < model.architecture.layers(); ++l) {
      visitor.values(name + std::to_string(l) + ".weight", model.layers[l].weight);
      visitor.values(name + std::to_string(l) + ".bias", model.layers[l].bias);
    }
  };
  if (loop.best_epoch == 0) return;
  if (!loop.best_model) loop.best_model = current_model();
  visit_layers("best.", *loop.best_model);
  if (!visitor.has_version(4)) return;
  Index halves = std::ssize(loop.best_by_half);
  visitor.value("halves", halves);
  loop.best_by_half.resize(halves, {*loop.best_model});
  for (Index half = 0; half < halves; ++half) {
    const std::string name = "half." + std::to_string(half) + ".";
    visitor.value(name + "loss", loop.best_by_half[half].value);
    visit_layers(name, loop.best_by_half[half].model);
  }
}

}  // namespace bcdnet::solver
