#pragma once

#include <span>
#include <vector>

#include "data/sparse_rows.hpp"
#include "linalg/loops.hpp"

namespace bcdnet::model {

/// Calls visit(position in `rows`, value, `width` numbers at row_of(input)) for each non-zero of
/// `rows`. Both the rows and what they look up lie scattered, so they are listed and fetched ahead.
template <class T, class RowOf, class Visit>
void for_each_looked_up(const data::SparseRows& x, std::span<const Index> rows, Index width,
                        RowOf row_of, Visit visit) {
  struct Entry {
    Index position;
    T value;
    decltype(row_of(0)) numbers;
  };
  constexpr Index kAhead = 4;
  if (x.inputs.empty()) return;
  for (const Index row : rows) __builtin_prefetch(x.inputs.data() + x.starts[row]);
  std::vector<Entry> entries;
  for (Index i = 0; i < std::ssize(rows); ++i) {
    x.for_each(rows[i], [&](Index input, double value) {
      entries.push_back({i, static_cast<T>(value), row_of(input)});
    });
  }
  linalg::vectorised(0, std::ssize(entries), [=, all = std::span<const Entry>(entries)](Index e) {
    if (e + kAhead < std::ssize(all)) linalg::prefetch(all[e + kAhead].numbers, width);
    visit(all[e].position, all[e].value, all[e].numbers);
  });
}

}  // namespace bcdnet::model
