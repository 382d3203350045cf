#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "data/shard.hpp"

namespace bcdnet::data {

/// A growing list of numbers, kept in the smallest type of `Features` that holds each exactly.
class Values {
 public:
  /// Sets address space aside for `count` values in all, so that growing to it copies nothing.
  void expect(std::int64_t count);
  void append(std::span<const double> values);
  void append(std::span<const float> values);
  void append(std::span<const std::uint8_t> values);

  /// Overwrites the values at `first`, `first + stride` and so on.
  void assign(std::int64_t first, std::int64_t stride, std::span<const double> values);
  /// Of a row-major table, keeps the cells whose row and column are both marked.
  void keep(const std::vector<bool>& rows, const std::vector<bool>& columns);

  /// Moves to alternative `type` of `Features` if that is wider than the present one.
  void widen_to(std::size_t type);
  void widen_for(std::span<const double> values);

  double operator[](std::int64_t index) const {
    return std::visit([&](const auto& all) { return static_cast<double>(all[index]); }, stored_);
  }
  bool has_missing() const;
  bool has_infinite() const;
  std::int64_t element_bytes() const { return std::int64_t{1} << stored_.index(); }
  const Features& stored() const { return stored_; }
  Features& stored() { return stored_; }

 private:
  template <class T>
  void append_fitting(std::span<const T> values);

  template <class T>
  void widen_to_hold(std::span<const T> values);

  Features stored_;
  std::int64_t expected_ = 0;
};

}  // namespace bcdnet::data
