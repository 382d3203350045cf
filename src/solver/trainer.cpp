#include "solver/trainer.hpp"

namespace bcdnet::solver {

std::unique_ptr<Trainer> make_trainer(const Problem& problem, Ledger& ledger) {
  const Method method = problem.recipe.method;
  const auto make = problem.recipe.linear        ? make_linear
                    : method == Method::anchored ? make_anchored
                    : method == Method::joint    ? make_joint
                                                 : make_proximal;
  problem.comm.ranks_by_lane();  // collective now, so that a constructor may ask for them
  std::unique_ptr<Trainer> trainer;
  problem.comm.agree([&] { trainer = make(problem, ledger); });
  return trainer;
}

}  // namespace bcdnet::solver
