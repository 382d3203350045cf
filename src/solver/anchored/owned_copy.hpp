#pragma once

#include <string>
#include <vector>

#include "linalg/loops.hpp"
#include "solver/state.hpp"
#include "solver/statistics/owners.hpp"

namespace bcdnet::solver {

/// An array that is laid out as the parameters are, of which each rank holds only its own rows.
template <class T>
class OwnedCopy {
 public:
  /// One that does not exist.
  OwnedCopy() = default;
  /// Zeros, for the first `layers` layers. The table counts as one more than the head.
  OwnedCopy(const Owners& owners, int layers, Index size)
      : owners_(&owners), layers_(layers), size_(size) {
    Index count = 0;
    for (const comm::Range& run : owners.own()) count += run.begin < size ? run.size() : 0;
    values_.resize(count);
  }
  /// Of all the parameters.
  OwnedCopy(const Owners& owners, std::span<const T> whole)
      : OwnedCopy(owners, owners.table() + 1, std::ssize(whole)) {
    take(whole);
  }

  bool exists() const { return owners_ != nullptr; }
  void clear() { std::ranges::fill(values_, 0); }

  /// This rank's rows of a layer.
  View<T> rows(int layer) {
    const model::Layout& layout = owners_->layout();
    Index before = 0;
    for (int l = 0; l < layer; ++l) before += owners_->rows(l).size() * (layout.inputs(l) + 1);
    const Index cols = layout.inputs(layer) + 1;
    return {values_.data() + before, owners_->rows(layer).size(), cols, cols};
  }

  void take(std::span<const T> whole) {
    for_each_run([&](Index own, comm::Range run) {
      std::copy_n(whole.data() + run.begin, run.size(), values_.data() + own);
    });
  }

  /// Only this rank's rows. Publish them after.
  void restore(std::span<T> whole) const {
    for_each_run([&](Index own, comm::Range run) {
      std::copy_n(values_.data() + own, run.size(), whole.data() + run.begin);
    });
  }

  /// Moves the share `weight` of the way to `whole`.
  void approach(std::span<const T> whole, T weight) {
    for_each_run([&](Index own, comm::Range run) {
      linalg::vectorised(0, 1,
                         [=, from = whole.data() + run.begin, to = values_.data() + own](Index) {
#pragma omp simd
                           for (Index i = 0; i < run.end - run.begin; ++i)
                             to[i] += weight * (from[i] - to[i]);
                         });
    });
  }

  /// Collective. All of it, as one row.
  Matrix<T> gather() const {
    Matrix<T> whole(1, size_);
    restore(whole.values());
    owners_->publish(whole, 0, layers_);
    return whole;
  }

  /// Collective. A checkpoint holds all of it, and so suits any rank count.
  void visit_state(StateVisitor& visitor, const std::string& name) {
    Matrix<T> whole = gather();
    visitor.matrix(name, whole.view());
    take(whole.values());
  }

 private:
  /// Calls visit(where it starts in `values_`, where it lies in the whole).
  template <class Visit>
  void for_each_run(Visit visit) const {
    Index own = 0;
    for (const comm::Range& run : owners_->own()) {
      if (run.begin >= size_) return;
      visit(own, run);
      own += run.size();
    }
  }

  const Owners* owners_ = nullptr;
  int layers_ = 0;
  Index size_ = 0;
  std::vector<T> values_;
};

}  // namespace bcdnet::solver
