#include "solver/statistics/exchange.hpp"

#include <algorithm>
#include <utility>

#include "bcdnet/errors.hpp"
#include "linalg/runtime.hpp"
#include "solver/statistics/owners.hpp"

namespace bcdnet::solver {

template <class T>
Exchange<T>::Exchange(comm::Communicator comm, Ledger& ledger, Index cross_term_size,
                      Index capacity)
    : comm_(std::move(comm)),
      ledger_(&ledger),
      cross_term_size_(cross_term_size),
      buffer_(1, cross_term_size + capacity + kLedgerEntries),
      used_(cross_term_size) {}

template <class T>
T* Exchange<T>::claim(Index count) {
  if (used_ + count > buffer_.cols()) throw Error("the statistics outgrew their buffer");
  return buffer_[0] + std::exchange(used_, used_ + count);
}

template <class T>
void Exchange<T>::write(const Statistics& statistics) {
  for (Moments<T>* moments : statistics.moments)
    moments->write_message(claim(moments->message_size()));
  for (const double scalar : statistics.scalars) *claim(1) = static_cast<T>(scalar);
}

template <class T>
const T* Exchange<T>::read(const Statistics& statistics, const T* from) {
  for (Moments<T>* moments : statistics.moments)
    moments->read_message(std::exchange(from, from + moments->message_size()));
  for (double& scalar : statistics.scalars) scalar = *from++;
  return from;
}

template <class T>
void Exchange<T>::send(std::span<const comm::Part> parts, std::span<const Owned> moments) {
  // A shorter message takes less time to travel than to start.
  constexpr Index kWorthARequest = (256 << 10) / sizeof(T);
  waiting_.insert(waiting_.end(), parts.begin(), parts.end());
  for (const auto& [own, owner] : moments) {
    waiting_.push_back({used_, used_ + own->message_size(), owner});
    T* const message = claim(own->message_size());
    own->write_message(message);
    if (owner == comm_.rank()) awaited_.emplace_back(own, message);
  }
  if (!sent_.empty()) sent_.back().advance();
  Index numbers = 0;
  for (const comm::Part& part : waiting_) numbers += part.end - part.begin;
  if (numbers >= kWorthARequest) send_waiting_parts();
}

template <class T>
void Exchange<T>::send_waiting_parts() {
  if (waiting_.empty()) return;
  std::ranges::sort(waiting_, {}, &comm::Part::begin);
  sent_.push_back(comm_.sum_to_owners(buffer_of(buffer_), std::span<const comm::Part>(waiting_)));
  waiting_.clear();
}

template <class T>
void Exchange<T>::sum(const Statistics& statistics) {
  T* const start = buffer_[0] + used_;
  write(statistics);
  *claim(1) = ledger_->wants_to_stop && ledger_->wants_to_stop() ? 1 : 0;
  const double flops = linalg::Runtime::flops();
  *claim(1) = static_cast<T>(flops - std::exchange(ledger_->flops_sent, flops));

  send_waiting_parts();
  if (!sent_.empty()) sent_.back().advance();
  comm_.allreduce(std::span<T>(statistics.cross_terms ? cross_terms() : start, buffer_[0] + used_));
  for (comm::Request& request : sent_) request.wait();
  ledger_->profiler.meet();

  for (const auto& [moments, message] : awaited_) moments->read_message(message);
  const T* const entries = read(statistics, start);
  ledger_->stop_agreed = entries[0] > 0;
  ledger_->flops_of_all += entries[1];
  sent_.clear();
  awaited_.clear();
  used_ = cross_term_size_;
}

template <class T>
void Exchange<T>::sum_for_root(const Statistics& statistics) {
  const Index start = used_;
  write(statistics);
  const comm::Part all{start, std::exchange(used_, start), 0};
  comm_.sum_to_owners(buffer_of(buffer_), std::span(&all, 1)).wait();
  ledger_->profiler.meet();
  if (comm_.is_root()) read(statistics, buffer_[0] + start);
}

template class Exchange<float>;
template class Exchange<double>;

}  // namespace bcdnet::solver
