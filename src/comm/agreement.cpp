#include "comm/agreement.hpp"

#include <fmt/format.h>

#include <array>
#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "bcdnet/errors.hpp"

namespace bcdnet::comm {

bool agreement_checks_requested() {
  const char* value = std::getenv("BCDNET_CHECK_COLLECTIVES");
  return value != nullptr && std::string_view(value) == "1";
}

void require_success(int code) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  throw Error(fmt::format("an MPI call failed: {}", text.data()));
}

void require_agreement(MPI_Comm ranks, const Signature& signature) {
  constexpr std::array kNames{"allreduce", "scan",  "broadcast", "all-gather", "gather",
                              "barrier",   "split", "reduction", "all-to-all"};
  const auto kind = static_cast<std::int64_t>(signature.kind);
  const auto bytes =
      static_cast<std::int64_t>(signature.kind == Collective::gather ? 0 : signature.bytes);
  const std::int64_t variant = signature.variant;
  // The largest of a negated value is the least of the value.
  std::array extremes{-kind, kind, -bytes, bytes, -variant, variant};
  require_success(
      MPI_Allreduce(MPI_IN_PLACE, extremes.data(), extremes.size(), MPI_INT64_T, MPI_MAX, ranks));
  const auto differs = [&](int field) { return -extremes[2 * field] != extremes[2 * field + 1]; };
  if (differs(0)) {
    throw Error(fmt::format("the ranks disagree on a collective: {} and {}",
                            kNames.at(-extremes[0]), kNames.at(extremes[1])));
  }
  if (differs(1)) {
    throw Error(fmt::format("the ranks disagree on the size of one {}: {} to {} bytes",
                            kNames.at(kind), -extremes[2], extremes[3]));
  }
  if (differs(2)) {
    throw Error(fmt::format("the ranks disagree on the operation, type or root of one {}",
                            kNames.at(kind)));
  }
}

}  // namespace bcdnet::comm
