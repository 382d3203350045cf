// Compiled in place of onednn.cpp. The solver refuses the back end before it can get here.
#include "bcdnet/errors.hpp"
#include "linalg/onednn.hpp"

namespace bcdnet::linalg::onednn {
namespace {

[[noreturn]] void absent() { throw Error("this build has no oneDNN"); }

}  // namespace

std::optional<std::string> kernel() { return std::nullopt; }
bool has_avx512() { return false; }
bool gains_by_packing() { return false; }
void multiply(Operand<float>, Operand<float>, View<float>, Write, Rounding) { absent(); }
void multiply_directly(Operand<float>, View<const float>, View<float>, Write) { absent(); }
void pack(Operand<float>, Rounding, std::shared_ptr<PackedWeights>&) { absent(); }
void multiply(View<const float>, const PackedWeights&, View<float>, Finish<float>) { absent(); }

}  // namespace bcdnet::linalg::onednn
