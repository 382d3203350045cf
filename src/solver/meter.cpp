#include "solver/meter.hpp"

#include <utility>

#include "linalg/runtime.hpp"

namespace bcdnet::solver {

Meter::Meter(comm::Communicator comm, Ledger& ledger)
    : comm_(std::move(comm)), ledger_(&ledger), offset_(counters()) {}

Cost Meter::counters() const {
  const comm::Traffic traffic = comm_.traffic();
  return {now_seconds(),         traffic.seconds,     ledger_->solve_seconds,
          ledger_->flops_of_all, traffic.collectives, traffic.bytes + ledger_->bytes_of_rows};
}

void Meter::aside(const std::function<void()>& work) {
  const Cost before = counters();
  const double flops_before = linalg::Runtime::flops();
  work();
  offset_ = offset_.plus(counters().minus(before));
  ledger_->flops_sent += linalg::Runtime::flops() - flops_before;
}

}  // namespace bcdnet::solver
