// The one spelling of each enumerator, for the command line, the model file and messages.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>

#include "bcdnet/options.hpp"
#include "bcdnet/summary.hpp"

namespace bcdnet::data {
enum class Format;
}

namespace bcdnet::model {

/// Each overload lists the names in the order of the enumerators.
constexpr auto names(Method /*tag*/) {
  return std::to_array<std::string_view>({"anchored", "proximal", "joint"});
}
constexpr auto names(Preset /*tag*/) {
  return std::to_array<std::string_view>({"table", "image", "emulator", "simulation"});
}
constexpr auto names(Task /*tag*/) {
  return std::to_array<std::string_view>({"classification", "regression"});
}
constexpr auto names(Activation /*tag*/) {
  return std::to_array<std::string_view>(
      {"relu", "hard-tanh", "hard-sigmoid", "tanh", "gelu", "silu"});
}
constexpr auto names(Loss /*tag*/) {
  return std::to_array<std::string_view>(
      {"squared", "logistic", "cross-entropy", "hinge", "poisson", "huber", "quantile"});
}
constexpr auto names(Precision /*tag*/) {
  return std::to_array<std::string_view>({"bf16", "f32", "f64"});
}
constexpr auto names(Backend /*tag*/) {
  return std::to_array<std::string_view>({"openblas", "onednn"});
}
constexpr auto names(Solve /*tag*/) {
  return std::to_array<std::string_view>({"root", "distributed", "replicated"});
}
constexpr auto names(BiasUpdate /*tag*/) {
  return std::to_array<std::string_view>({"sequential", "simultaneous"});
}
constexpr auto names(ActivationSolve /*tag*/) {
  return std::to_array<std::string_view>({"project", "exact"});
}
constexpr auto names(Scale /*tag*/) {
  return std::to_array<std::string_view>({"per-feature", "common", "bytes", "none", "robust"});
}
constexpr auto names(data::Format /*tag*/) {
  return std::to_array<std::string_view>({"idx", "cifar", "csv", "libsvm", "npy", "npz", "hdf5",
                                          "arff", "parquet", "arrow", "netcdf", "matlab"});
}
constexpr auto names(StopReason /*tag*/) {
  return std::to_array<std::string_view>(
      {"epochs", "converged", "early-stopping", "callback", "interrupted"});
}

template <class Enum>
constexpr std::string_view name_of(Enum value) {
  return names(value).at(static_cast<std::size_t>(value));
}

template <class Enum>
constexpr std::optional<Enum> from_name(std::string_view name) {
  constexpr auto all = names(Enum{});
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (all[i] == name) return static_cast<Enum>(i);
  }
  return std::nullopt;
}

}  // namespace bcdnet::model
