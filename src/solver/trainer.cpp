#include "solver/trainer.hpp"

namespace bcdnet::solver {

std::unique_ptr<Trainer> make_trainer(const Problem& problem, Ledger& ledger) {
  std::unique_ptr<Trainer> trainer;
  problem.comm.agree([&] {
    trainer = (problem.recipe.method == Method::anchored ? make_anchored : make_proximal)(problem,
                                                                                          ledger);
  });
  return trainer;
}

}  // namespace bcdnet::solver
