#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "linalg/matrix.hpp"

namespace bcdnet::solver {

/// Is shown every piece of a run's state, to save it or to overwrite it from a checkpoint.
class StateVisitor {
 public:
  enum class Scope {
    shared,     // the same on every rank
    per_sample  // one row for each of this rank's training samples
  };

  virtual ~StateVisitor() = default;
  virtual void bytes(const std::string& name, View<std::byte> rows, Scope scope) = 0;
  /// Whether it holds what that version of the checkpoint format added.
  virtual bool has_version(std::uint32_t /*version*/) const { return true; }

  template <class T>
  void matrix(const std::string& name, View<T> view, Scope scope = Scope::shared) {
    constexpr auto kSize = static_cast<Index>(sizeof(T));
    bytes(name,
          {reinterpret_cast<std::byte*>(view.data), view.rows, view.cols * kSize,
           view.stride * kSize},
          scope);
  }

  template <class Contiguous>
  void values(const std::string& name, Contiguous&& range) {
    matrix(name, linalg::as_row(std::span(range.data(), range.size())));
  }

  template <class T>
  void value(const std::string& name, T& number) {
    values(name, std::span(&number, 1));
  }
};

}  // namespace bcdnet::solver
