// The oneDNN back end. Call `multiply` inside a parallel_for: it runs on the calling thread.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "linalg/products.hpp"

namespace bcdnet::linalg::onednn {

/// The version and the instruction set; nothing if this build has no oneDNN.
std::optional<std::string> kernel();
/// Both bf16 and `multiply_directly` need it.
bool has_avx512();

void multiply(Operand<float> a, Operand<float> b, View<float> c, Write write, Rounding rounding);

/// In f32, by kernels that read their operands unpacked and compile in a millisecond.
void multiply_directly(Operand<float> a, View<const float> b, View<float> c, Write write);

/// False if its kernels for this CPU copy their operands at every call, however they are laid out.
bool gains_by_packing();
/// Reuses `packed` when it has the same shape.
void pack(Operand<float> b, Rounding rounding, std::shared_ptr<PackedWeights>& packed);
void multiply(View<const float> a, const PackedWeights& b, View<float> c, Finish<float> finish);

}  // namespace bcdnet::linalg::onednn
