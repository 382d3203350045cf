#include "data/cells/values.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>

#include "comm/node.hpp"
#include "data/limits.hpp"
#include "linalg/loops.hpp"

namespace bcdnet::data {
namespace {

template <class Test>
bool any_float(const Features& stored, Test test) {
  int found = 0;
  std::visit(
      [&]<class T>(const std::vector<T>& values) {
        if constexpr (std::is_floating_point_v<T>) {
          linalg::vectorised(0, 1, [&, all = values.data(), count = values.size()](Index) {
            int any = 0;
#pragma omp simd reduction(| : any)
            for (std::size_t i = 0; i < count; ++i) any |= test(all[i]) ? 1 : 0;
            found = any;
          });
        }
      },
      stored);
  return found != 0;
}

template <class T, class Given>
bool holds_exactly(const std::vector<T>& /*stored*/, std::span<const Given> values) {
  using Range = std::numeric_limits<T>;
  return sizeof(T) >= sizeof(Given) || std::all_of(values.begin(), values.end(), [](double value) {
           if (value >= Range::lowest() && value <= Range::max()) {
             return static_cast<T>(value) == value;
           }
           return Range::has_quiet_NaN && !std::isfinite(value);
         });
}

template <class T>
void make_room(std::vector<T>& stored, std::size_t needed, std::int64_t expected) {
  // Pages count once they are written, so growth is checked as it goes, a step ahead.
  constexpr std::size_t kStep = (std::size_t{2} << 20) / sizeof(T);
  const std::size_t moved = needed > stored.capacity() ? stored.size() : 0;
  if (moved > kStep || needed / kStep != stored.size() / kStep)
    require_memory(
        static_cast<double>(sizeof(T) * std::max(moved, needed - stored.size() + kStep)));
  if (needed <= stored.capacity()) return;
  const auto affordable = static_cast<std::int64_t>(comm::installed_bytes() / 2 / sizeof(T));
  const auto planned = static_cast<std::size_t>(std::min(expected, affordable));
  stored.reserve(needed <= planned ? planned : std::max(needed, 2 * stored.size()));
#ifdef MADV_HUGEPAGE
  // Faulting in small pages costs about as much as parsing the text that fills them.
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  const std::size_t bytes = stored.capacity() * sizeof(T);
  const std::size_t skip = kHugePage - reinterpret_cast<std::uintptr_t>(stored.data()) % kHugePage;
  if (bytes > 8 * kHugePage) {
    madvise(reinterpret_cast<char*>(stored.data()) + skip, (bytes - skip) / kHugePage * kHugePage,
            MADV_HUGEPAGE);
  }
#endif
}

template <class T>
Features copied_as(const Features& narrow, std::int64_t expected) {
  std::vector<T> wide;
  std::visit(
      [&](const auto& values) {
        make_room(wide, values.size(), expected);
        wide.assign(values.begin(), values.end());
      },
      narrow);
  return wide;
}

}  // namespace

void Values::expect(std::int64_t count) { expected_ = count; }

template <class T>
void Values::append_fitting(std::span<const T> values) {
  std::visit(
      [&](auto& stored) {
        make_room(stored, stored.size() + values.size(), expected_);
        stored.insert(stored.end(), values.begin(), values.end());
      },
      stored_);
}

void Values::append(std::span<const double> values) {
  widen_for(values);
  append_fitting(values);
}

void Values::append(std::span<const float> values) {
  widen_to_hold(values);
  append_fitting(values);
}

void Values::append(std::span<const std::uint8_t> values) { append_fitting(values); }

void Values::assign(std::int64_t first, std::int64_t stride, std::span<const double> values) {
  widen_for(values);
  std::visit(
      [&]<class T>(std::vector<T>& stored) {
        for (std::int64_t i = 0; i < std::ssize(values); ++i) {
          stored[first + i * stride] = static_cast<T>(values[i]);
        }
      },
      stored_);
}

void Values::keep(const std::vector<bool>& rows, const std::vector<bool>& columns) {
  std::visit(
      [&](auto& stored) {
        std::size_t kept = 0;
        for (std::size_t row = 0; row < rows.size(); ++row) {
          for (std::size_t column = 0; column < columns.size() && rows[row]; ++column) {
            if (columns[column]) stored[kept++] = stored[row * columns.size() + column];
          }
        }
        stored.resize(kept);
      },
      stored_);
}

bool Values::has_missing() const {
  return any_float(stored_, [](auto x) { return std::isnan(x); });
}

bool Values::has_infinite() const {
  return any_float(stored_, [](auto x) { return std::isinf(x); });
}

void Values::widen_for(std::span<const double> values) { widen_to_hold(values); }

template <class T>
void Values::widen_to_hold(std::span<const T> values) {
  const auto holds = [&](const auto& stored) { return holds_exactly(stored, values); };
  if (std::visit(holds, stored_)) return;
  if (holds(std::vector<std::int16_t>())) {
    widen_to(1);
  } else {
    widen_to(holds(std::vector<float>()) ? 2 : 3);
  }
}

void Values::widen_to(std::size_t type) {
  if (type <= stored_.index()) return;
  if (type == 1) stored_ = copied_as<std::int16_t>(stored_, expected_);
  if (type == 2) stored_ = copied_as<float>(stored_, expected_);
  if (type == 3) stored_ = copied_as<double>(stored_, expected_);
}

}  // namespace bcdnet::data
