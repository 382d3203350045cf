#include "model/inference/batch_network.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <memory>

#include "model/layers/activation.hpp"
#include "model/layers/encoding_layers.hpp"
#include "model/layers/smooth_activation.hpp"

namespace bcdnet::model {
namespace {

constexpr std::size_t kCacheLine = 64;

/// So many units at a time, for two vectors of samples, keep most of the registers full of sums.
constexpr int units_at_once(int vector_bytes) { return vector_bytes == 64 ? 8 : 6; }

template <class Width>
constexpr int bytes_of(Width width) {
  return 16 << static_cast<int>(width);
}

/// All that a pass needs.
template <class T>
struct TilePass {
  static constexpr std::int64_t kTile = BatchNetwork<T>::kTile;

  const Architecture& architecture;
  const std::vector<std::vector<T>>& blocks;
  const std::vector<std::int64_t>& starts;
  T* levels;

  T* level(int index) const { return levels + starts[index] * kTile; }

  template <int kBytes>
  static void multiply_block(const T* weights, std::int64_t inputs, const T* in, T* out) {
    using Vector [[gnu::vector_size(kBytes)]] = T;
    constexpr int kUnits = units_at_once(kBytes);
    constexpr int kLanes = kBytes / sizeof(T);
    for (int lane = 0; lane < kTile; lane += 2 * kLanes) {
      // NOLINTNEXTLINE(modernize-avoid-c-arrays): std::array would drop the vector attribute
      Vector left[kUnits], right[kUnits];
#pragma GCC unroll 8
      for (int u = 0; u < kUnits; ++u) left[u] = right[u] = Vector{} + weights[u];
#pragma GCC unroll 2
      for (std::int64_t j = 0; j < inputs; ++j) {
        Vector first, second;
        std::memcpy(&first, in + j * kTile + lane, kBytes);
        std::memcpy(&second, in + j * kTile + lane + kLanes, kBytes);
#pragma GCC unroll 8
        for (int u = 0; u < kUnits; ++u) {
          left[u] += weights[(j + 1) * kUnits + u] * first;
          right[u] += weights[(j + 1) * kUnits + u] * second;
        }
      }
#pragma GCC unroll 8
      for (int u = 0; u < kUnits; ++u) {
        std::memcpy(out + u * kTile + lane, &left[u], kBytes);
        std::memcpy(out + u * kTile + lane + kLanes, &right[u], kBytes);
      }
    }
  }

  static void activate(Activation kind, T* z, std::int64_t count) {
    if (is_smooth(kind)) return apply_smooth<T>(kind, z, nullptr, count);
    const ClampedAffine<T> h = clamped_affine<T>(kind);
#pragma omp simd
    for (std::int64_t i = 0; i < count; ++i) z[i] = h.project(h.slope * z[i] + h.offset);
  }

  template <int kBytes>
  void run() const {
    constexpr int kUnits = units_at_once(kBytes);
    for (int l = 0; l < architecture.layers(); ++l) {
      const std::int64_t inputs = architecture.widths[l];
      const std::int64_t units = architecture.widths[l + 1];
      T* const z = level(l + 1);
      for (std::int64_t first = 0; first < units; first += kUnits)
        multiply_block<kBytes>(&blocks[l][first * (inputs + 1)], inputs, level(l),
                               z + first * kTile);
      for (const Skip& skip : architecture.skips) {
        if (skip.to == l + 1)
          std::transform(z, z + units * kTile, level(skip.from), z, std::plus());
      }
      if (l < architecture.hidden_layers()) activate(architecture.activations[l], z, units * kTile);
    }
  }
};

#ifdef __x86_64__
template <class T>
[[gnu::flatten, gnu::target("avx512f,avx512dq,avx512vl,fma")]] void run_with_avx512(
    const TilePass<T>& pass) {
  pass.template run<64>();
}

template <class T>
[[gnu::flatten, gnu::target("avx2,fma")]] void run_with_avx2(const TilePass<T>& pass) {
  pass.template run<32>();
}
#endif

template <class T>
void run_tile(const TilePass<T>& pass, [[maybe_unused]] int vector_bytes) {
#ifdef __x86_64__
  if (vector_bytes == 64) return run_with_avx512(pass);
  if (vector_bytes == 32) return run_with_avx2(pass);
#endif
  pass.template run<16>();
}

std::int64_t whole_blocks(std::int64_t units, int block) {
  return (units + block - 1) / block * block;
}

}  // namespace

template <class T>
typename BatchNetwork<T>::Width BatchNetwork<T>::widest_of_cpu() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
    return Width::bytes_64;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return Width::bytes_32;
#endif
  return Width::bytes_16;
}

template <class T>
BatchNetwork<T>::BatchNetwork(const Model& model, Width width)
    : architecture_(model.architecture), width_(width), mean_(model.input_mean) {
  const int block = units_at_once(bytes_of(width));
  for (const double scale : model.input_scale) inverse_scale_.push_back(1 / scale);
  for (const Layer& layer : model.layers) {
    const std::int64_t units = std::ssize(layer.bias);
    const std::int64_t inputs = std::ssize(layer.weight) / units;
    std::vector<T>& packed = blocks_.emplace_back(whole_blocks(units, block) * (inputs + 1));
    for (std::int64_t u = 0; u < units; ++u) {
      T* const own = &packed[(u - u % block) * (inputs + 1) + u % block];
      own[0] = static_cast<T>(layer.bias[u]);
      for (std::int64_t j = 0; j < inputs; ++j)
        own[(j + 1) * block] = static_cast<T>(layer.weight[u * inputs + j]);
    }
  }
  // Two places take turns, and so stay in the cache, unless a skip needs an earlier level.
  const std::int64_t widest = whole_blocks(std::ranges::max(architecture_.widths), block);
  for (std::int64_t level = 0; level < std::ssize(architecture_.widths); ++level)
    starts_.push_back(widest * (architecture_.skips.empty() ? level % 2 : level));
  units_ = std::ranges::max(starts_) + widest;
}

template <class T>
std::size_t BatchNetwork<T>::scratch_size() const {
  return units_ * kTile + kCacheLine / sizeof(T);
}

template <class T>
const T* BatchNetwork<T>::forward(std::int64_t count, const double* x, T* scratch) const {
  void* start = scratch;
  std::size_t room = scratch_size() * sizeof(T);
  const TilePass<T> pass{architecture_, blocks_, starts_,
                         static_cast<T*>(std::align(kCacheLine, 1, start, room))};
  const std::int64_t inputs = architecture_.widths.front();
  const double largest =
      architecture_.encoding_layers > 0 ? std::numeric_limits<double>::max() : kBeyondEveryKnot;
  std::array<bool, kTile> is_too_large{};
  T* const first = pass.level(0);
  if (count < kTile) std::fill_n(first, inputs * kTile, 0);
  for (std::int64_t s = 0; s < count; ++s) {
    for (std::int64_t j = 0; j < inputs; ++j) {
      const double scaled = (x[s * inputs + j] - mean_[j]) * inverse_scale_[j];
      if (!(std::abs(scaled) <= largest)) is_too_large[s] = true;
      first[j * kTile + s] =
          static_cast<T>(std::min(std::max(scaled, -kBeyondEveryKnot), kBeyondEveryKnot));
    }
  }
  run_tile(pass, bytes_of(width_));
  T* const outputs = pass.level(architecture_.layers());
  for (std::int64_t s = 0; s < count; ++s) {
    if (is_too_large[s]) outputs[s] = std::numeric_limits<T>::quiet_NaN();
  }
  return outputs;
}

template class BatchNetwork<float>;
template class BatchNetwork<double>;

}  // namespace bcdnet::model
