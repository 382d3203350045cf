#include "solver/checkpoint/checkpointer.hpp"

#include <utility>

#include "solver/checkpoint/folder.hpp"
#include "solver/checkpoint/transfer.hpp"

namespace bcdnet::solver::checkpoint {

Checkpointer::Checkpointer(const Checkpointing& settings, const Problem& problem, Trainer& trainer,
                           LoopState& loop, Meter& meter)
    : settings_(settings),
      problem_(problem),
      trainer_(trainer),
      loop_(loop),
      meter_(meter),
      data_(settings.data) {}

const Fingerprint& Checkpointer::data() {
  if (!data_) data_ = fingerprint(problem_.comm, *problem_.set.shard);
  return *data_;
}

void Checkpointer::visit_run(StateVisitor& visitor, Cost& cost) {
  Fingerprint saved = data();
  visitor.value("data", saved);
  require_same_data(saved, data());
  if (problem_.start != nullptr &&
      problem_.recipe.checks_start) {  // its scaling is used again, and is stored nowhere else
    const std::int64_t now = fingerprint(*problem_.start);
    std::int64_t before = now;
    visitor.value("start", before);
    if (before != now)
      throw InputError("--init-from is not the model that the checkpoint began from");
  }
  visitor.value("cost", cost);
  trainer_.visit_state(visitor);
  visit_loop_state(visitor, loop_, problem_.architecture, problem_.recipe.objective.loss,
                   [&] { return trainer_.model(); });
}

void Checkpointer::save() {
  Cost cost = meter_.read();
  save_seconds_ = 0;
  const Stopwatch saving(save_seconds_);
  meter_.aside([&] {
    const comm::Communicator& comm = problem_.comm;
    const std::filesystem::path path = path_for(settings_.folder, loop_.steps);
    std::string description;
    comm.agree([&] {
      if (comm.is_root()) description = settings_.before_save();
    });
    checkpoint::save(comm, path, [&](StateVisitor& visitor) {
      visitor.values("settings", description);
      visit_run(visitor, cost);
    });
    comm.agree([&] {
      if (comm.is_root())
        remove_all_but(settings_.folder, {path, std::exchange(last_whole_, path)});
    });
  });
}

void Checkpointer::restore() {
  Cost cost;
  load(problem_.comm, settings_.resume_from,
       [&](StateVisitor& visitor) { visit_run(visitor, cost); });
  meter_.set(cost);
  if (problem_.comm.is_root()) last_whole_ = settings_.resume_from->path();
}

}  // namespace bcdnet::solver::checkpoint
