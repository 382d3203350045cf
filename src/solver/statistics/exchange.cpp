#include "solver/statistics/exchange.hpp"

#include <cmath>
#include <utility>

#include "bcdnet/errors.hpp"
#include "linalg/runtime.hpp"

namespace bcdnet::solver {

template <class T>
Exchange<T>::Exchange(comm::Communicator comm, Ledger& ledger, Index cross_term_size,
                      Index capacity, Index most_front)
    : comm_(std::move(comm)),
      ledger_(&ledger),
      most_front_(linalg::whole_cache_lines<T>(most_front)),
      cross_term_size_(cross_term_size),
      buffer_(1, most_front_ + cross_term_size + capacity + kLedgerEntries) {}

template <class T>
void Exchange<T>::sum(const Statistics& statistics) {
  Index size = std::ssize(statistics.scalars) + kLedgerEntries;
  for (const Moments<T>* moments : statistics.moments) size += moments->message_size();
  if (most_front_ + cross_term_size_ + size > buffer_.cols())
    throw Error("the statistics outgrew their buffer");

  T* const start = cross_terms() + cross_term_size_;
  T* next = start;
  for (Moments<T>* moments : statistics.moments) {
    moments->write_message(std::exchange(next, next + moments->message_size()));
  }
  for (const double scalar : statistics.scalars) *next++ = static_cast<T>(scalar);
  *next++ = ledger_->wants_to_stop && ledger_->wants_to_stop() ? 1 : 0;
  const double flops = linalg::Runtime::flops();
  *next++ = static_cast<T>(flops - std::exchange(ledger_->flops_sent, flops));

  comm_.allreduce(
      std::span<T>(statistics.cross_terms ? cross_terms() - statistics.front : start, next));

  next = start;
  for (Moments<T>* moments : statistics.moments) {
    moments->read_message(std::exchange(next, next + moments->message_size()));
  }
  for (double& scalar : statistics.scalars) scalar = *next++;
  ledger_->stop_agreed = next[0] > 0;
  ledger_->flops_of_all += next[1];
}

template class Exchange<float>;
template class Exchange<double>;

SolveShares::SolveShares(comm::Communicator comm, Solve solve, const model::Layout& layout,
                         int first, int last)
    : comm_(std::move(comm)),
      solve_(solve),
      rows_(last),
      bounds_(comm_.size() + 1, layout.offset(first)) {
  const auto row_cost = [&](int l) {
    return std::pow(static_cast<double>(layout.inputs(l) + 1), 2);
  };
  const auto layer_cost = [&](int l) {
    return row_cost(l) * static_cast<double>(layout.outputs(l));
  };
  double total_cost = 0;
  for (int l = first; l < last; ++l) total_cost += layer_cost(l);

  const int solver = solve == Solve::replicated ? 0 : comm_.rank();
  double cost_before = 0;
  for (int l = first; l < last; ++l) {
    const int root =
        solve == Solve::root ? root_of_layer(l - first, last - first, comm_.size()) : 0;
    const auto rows_before = [&](int rank) -> Index {
      if (solve != Solve::distributed) return rank > root ? layout.outputs(l) : 0;
      if (rank == comm_.size()) return layout.outputs(l);
      const double rows = (total_cost * rank / comm_.size() - cost_before) / row_cost(l);
      return std::clamp<Index>(std::llround(rows), 0, layout.outputs(l));
    };
    rows_[l] = {rows_before(solver), rows_before(solver + 1)};
    for (int rank = 0; rank <= comm_.size(); ++rank)
      bounds_[rank] += rows_before(rank) * (layout.inputs(l) + 1);
    cost_before += layer_cost(l);
  }
}

void SolveShares::publish_bytes(std::byte* flat, Index element_bytes, Index more) const {
  const std::span<std::byte> bytes(flat + bounds_.front() * element_bytes,
                                   flat + (bounds_.back() + more) * element_bytes);
  if (bytes.empty() || solve_ == Solve::replicated) return;
  std::vector<Index> byte_bounds;
  for (const Index bound : bounds_)
    byte_bounds.push_back((bound - bounds_.front()) * element_bytes);
  solve_ == Solve::root ? comm_.broadcast_parts(bytes, byte_bounds)
                        : comm_.all_gather(bytes, byte_bounds);
}

}  // namespace bcdnet::solver
