#include "linalg/onednn.hpp"

#include <oneapi/dnnl/dnnl_debug.h>

#include <array>
#include <bit>
#include <cmath>
#include <compare>
#include <map>
#include <oneapi/dnnl/dnnl.hpp>
#include <unordered_map>

#include "linalg/loops.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace bcdnet::linalg::onednn {

using Type = dnnl::memory::data_type;
using Desc = dnnl::memory::desc;
using Bf16 = std::uint16_t;

struct Layout {
  Index rows = 0;
  Index cols = 0;
  Index stride = 0;  // 0: let oneDNN choose the layout
  bool transposed = false;
  auto operator<=>(const Layout&) const = default;

  Desc describe(Type type) const {
    if (stride == 0) return {{rows, cols}, type, dnnl::memory::format_tag::any};
    return {{rows, cols},
            type,
            transposed ? dnnl::memory::dims{1, stride} : dnnl::memory::dims{stride, 1}};
  }
};

namespace {

const dnnl::engine& engine() {
  static const dnnl::engine cpu(dnnl::engine::kind::cpu, 0);
  return cpu;
}

Type type_for(Rounding rounding) { return rounding == Rounding::bf16 ? Type::bf16 : Type::f32; }

template <class T>
Layout layout_of(View<T> view, bool transposed = false) {
  if (transposed) return {view.cols, view.rows, view.stride, true};
  return {view.rows, view.cols, view.stride, false};
}

/// Everything that a compiled product depends on.
struct Shape {
  Layout a, b, c;
  Rounding rounding = Rounding::none;
  bool adds = false;
  bool has_bias = false;
  float low = Finish<float>{}.low;
  float high = Finish<float>{}.high;
  auto operator<=>(const Shape&) const = default;
};

// The two functions that differ between oneDNN 2 and 3.
void append_activation(dnnl::post_ops& operations, dnnl::algorithm kind, float alpha, float beta) {
#if DNNL_VERSION_MAJOR >= 3
  operations.append_eltwise(kind, alpha, beta);
#else
  operations.append_eltwise(1, kind, alpha, beta);
#endif
}

dnnl::matmul::primitive_desc describe_matmul(const Desc& a, const Desc& b, const Desc& bias,
                                             const Desc& c,
                                             const dnnl::primitive_attr& attributes) {
#if DNNL_VERSION_MAJOR >= 3
  return {engine(), a, b, bias, c, attributes};
#else
  return {dnnl::matmul::desc(a, b, bias, c), attributes, engine()};
#endif
}

dnnl::matmul::primitive_desc describe_product(const Shape& shape, const Desc& b) {
  dnnl::post_ops operations;
  if (shape.adds) operations.append_sum();
  if (shape.low == 0 && std::isinf(shape.high)) {
    append_activation(operations, dnnl::algorithm::eltwise_relu, 0, 0);
  } else if (std::isfinite(shape.low)) {
    append_activation(operations, dnnl::algorithm::eltwise_clip, shape.low, shape.high);
  }
  dnnl::primitive_attr attributes;
  attributes.set_post_ops(operations);
  attributes.set_scratchpad_mode(dnnl::scratchpad_mode::user);
  const Desc bias =
      shape.has_bias ? Layout{1, shape.c.cols, shape.c.cols}.describe(Type::f32) : Desc();
  return describe_matmul(shape.a.describe(type_for(shape.rounding)), b, bias,
                         shape.c.describe(Type::f32), attributes);
}

/// Grows and never shrinks.
class Scratch {
 public:
  template <class T>
  View<T> view(Index rows, Index cols) {
    const auto bytes = static_cast<Index>(rows * cols * sizeof(T));
    if (bytes > bytes_.cols()) bytes_.reshape(1, bytes);
    return {reinterpret_cast<T*>(bytes_[0]), rows, cols, cols};
  }

 private:
  Matrix<std::byte> bytes_;
};

/// One thread's compiled products and buffers.
class Workspace {
 public:
  struct Pointers {
    const void* a;
    const void* b;
    const float* bias;
    float* c;
  };

  void run(const Shape& shape, const Desc& b, Pointers pointers) {
    constexpr std::size_t kMostShapes = 512;
    if (products_.size() > kMostShapes) products_.clear();
    auto found = products_.find(shape);
    if (found == products_.end())
      found = products_.emplace(shape, Product(describe_product(shape, b))).first;
    Product& product = found->second;
    const auto point = [&](int argument, const void* data) {
      const auto memory = product.arguments.find(argument);
      if (memory != product.arguments.end())
        memory->second.set_data_handle(const_cast<void*>(data));
    };
    point(DNNL_ARG_SRC, pointers.a);
    point(DNNL_ARG_WEIGHTS, pointers.b);
    point(DNNL_ARG_DST, pointers.c);
    point(DNNL_ARG_BIAS, pointers.bias);
    point(DNNL_ARG_SCRATCHPAD, scratchpad_.view<std::byte>(1, product.scratchpad_bytes).data);
    product.matmul.execute(stream, product.arguments);
    stream.wait();
  }

  dnnl::stream stream{engine()};
  Scratch staged_a, staged_b, staged_c;

 private:
  struct Product {
    explicit Product(const dnnl::matmul::primitive_desc& plan)
        : matmul(plan), scratchpad_bytes(static_cast<Index>(plan.scratchpad_desc().get_size())) {
      for (const int argument :
           {DNNL_ARG_SRC, DNNL_ARG_WEIGHTS, DNNL_ARG_BIAS, DNNL_ARG_DST, DNNL_ARG_SCRATCHPAD}) {
        const Desc layout = plan.query_md(dnnl::query::exec_arg_md, argument);
        if (!layout.is_zero())
          arguments[argument] = dnnl::memory(layout, engine(), DNNL_MEMORY_NONE);
      }
    }
    dnnl::matmul matmul;
    Index scratchpad_bytes;
    std::unordered_map<int, dnnl::memory> arguments;
  };

  std::map<Shape, Product> products_;
  Scratch scratchpad_;
};

Workspace& workspace() {
  thread_local Workspace mine;
  return mine;
}

#ifdef __x86_64__
__attribute__((target("avx512bf16,avx512bw,avx512vl"))) void round_natively(View<const float> from,
                                                                            View<Bf16> to) {
  constexpr Index kLanes = 16;
  for (Index i = 0; i < from.rows; ++i) {
    for (Index j = 0; j < from.cols; j += kLanes) {
      const auto lanes = static_cast<__mmask16>((1U << std::min(kLanes, from.cols - j)) - 1);
      const __m256bh rounded = _mm512_cvtneps_pbh(_mm512_maskz_loadu_ps(lanes, from[i] + j));
      _mm256_mask_storeu_epi16(to[i] + j, lanes, reinterpret_cast<const __m256i&>(rounded));
    }
  }
}
#endif

void round_rows(View<const float> from, View<Bf16> to) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512bf16")) return round_natively(from, to);
#endif
  vectorised(0, from.rows, [=](Index i) {
    for (Index j = 0; j < from.cols; ++j) {
      const auto bits = std::bit_cast<std::uint32_t>(from[i][j]);
      to[i][j] = static_cast<Bf16>((bits + 0x7fffU + ((bits >> 16U) & 1U)) >> 16U);
    }
  });
}

Index padded_rows(Index rows) { return (rows + 31) / 32 * 32; }

/// Rounds to nearest, ties to even, and pads with zero rows up to `rows`.
View<Bf16> round_to_bf16(View<const float> from, Index rows, Scratch& scratch) {
  const View<Bf16> to = scratch.view<Bf16>(rows, from.cols);
  round_rows(from, to);
  fill(to.row_range(from.rows, rows), 0);
  return to;
}

/// The same rows with no gaps between them, and zero rows after them up to `rows`.
View<const float> without_gaps(View<const float> from, Index rows, Scratch& scratch) {
  if (from.stride == from.cols && from.rows == rows) return from;
  const View<float> to = scratch.view<float>(rows, from.cols);
  copy(from, to.top(from.rows));
  fill(to.row_range(from.rows, rows), 0);
  return to;
}

}  // namespace

class PackedWeights {
 public:
  PackedWeights(Layout from, Rounding product_rounding) : source(from), rounding(product_rounding) {
    constexpr Index kTypicalRows = 256;
    const Shape typical{.a = {kTypicalRows, from.rows, from.rows},
                        .b = {from.rows, from.cols},
                        .c = {kTypicalRows, from.cols, from.cols},
                        .rounding = rounding};
    layout = describe_product(typical, typical.b.describe(type_for(rounding))).weights_desc();
    storage.reshape(1, static_cast<Index>(layout.get_size()));
    plain = dnnl::memory(from.describe(Type::f32), engine(), DNNL_MEMORY_NONE);
    packed = dnnl::memory(layout, engine(), storage[0]);
    reorder = dnnl::reorder(plain, packed);
  }

  Layout source;
  Rounding rounding;
  Desc layout;
  Matrix<std::byte> storage;
  dnnl::memory plain, packed;
  dnnl::reorder reorder;
};

std::optional<std::string> kernel() {
  const dnnl_version_t* version = dnnl_version();
  const std::string isa = dnnl_cpu_isa2str(dnnl_get_effective_cpu_isa());  // "cpu_isa_<name>"
  return "oneDNN " + std::to_string(version->major) + "." + std::to_string(version->minor) + " " +
         isa.substr(isa.starts_with("cpu_isa_") ? 8 : 0);
}

bool has_avx512() {
  const auto needed = static_cast<unsigned>(dnnl_cpu_isa_avx512_core);
  return (static_cast<unsigned>(dnnl_get_effective_cpu_isa()) & needed) == needed;
}

void multiply(Operand<float> a, Operand<float> b, View<float> c, Write write, Rounding rounding) {
#if DNNL_VERSION_MAJOR * 100 + DNNL_VERSION_MINOR < 308  // from there on it is deprecated
  if (rounding == Rounding::none) {
    dnnl::error::wrap_c_api(
        dnnl_sgemm(a.transposed ? 'T' : 'N', b.transposed ? 'T' : 'N', c.rows, c.cols, a.cols(), 1,
                   a.view.data, a.view.stride, b.view.data, b.view.stride,
                   write == Write::add ? 1 : 0, c.data, c.stride),
        "oneDNN could not multiply two matrices");
    return;
  }
#endif
  // Sums over samples come in many lengths; padding them keeps the compiled shapes few.
  const bool over_samples = a.transposed && !b.transposed;
  const auto padded = [&](Index rows) { return over_samples ? padded_rows(rows) : rows; };
  Workspace& mine = workspace();
  const auto run = [&](auto stage) {
    const auto left = stage(a.view, padded(a.view.rows), mine.staged_a);
    const auto right = stage(b.view, padded(b.view.rows), mine.staged_b);
    const Shape shape{.a = layout_of(left, a.transposed),
                      .b = layout_of(right, b.transposed),
                      .c = layout_of(c),
                      .rounding = rounding,
                      .adds = write == Write::add};
    mine.run(shape, shape.b.describe(type_for(rounding)), {left.data, right.data, nullptr, c.data});
  };
  rounding == Rounding::bf16 ? run(round_to_bf16) : run(without_gaps);
}

void multiply_directly(Operand<float> a, View<const float> b, View<float> c, Write write) {
  Workspace& mine = workspace();
  const bool in_place = c.stride == c.cols;
  const View<float> out = in_place ? c : mine.staged_c.view<float>(c.rows, c.cols);
  // Sums over samples come in many lengths; whole pieces and padding keep the compiled shapes few.
  constexpr Index kPiece = 256;
  for (Index first = 0; first < b.rows; first += kPiece) {
    const Index last = std::min(first + kPiece, b.rows);
    const Index depth = a.transposed ? padded_rows(last - first) : last - first;
    const auto left =
        without_gaps(a.col_range(first, last).view, a.transposed ? depth : c.rows, mine.staged_a);
    const auto right = without_gaps(b.row_range(first, last), depth, mine.staged_b);
    const Shape shape{.a = layout_of(left, a.transposed),
                      .b = layout_of(right),
                      .c = layout_of(out),
                      .adds = first > 0 || (in_place && write == Write::add)};
    mine.run(shape, shape.b.describe(Type::f32), {left.data, right.data, nullptr, out.data});
  }
  if (!in_place) write == Write::add ? add_scaled(1, out, c) : copy(out, c);
}

bool gains_by_packing() { return DNNL_VERSION_MAJOR >= 3 || has_avx512(); }

void pack(Operand<float> b, Rounding rounding, std::shared_ptr<PackedWeights>& packed) {
  const Layout source = layout_of(b.view, b.transposed);
  if (!packed || packed->source != source || packed->rounding != rounding) {
    packed = std::make_shared<PackedWeights>(source, rounding);
  }
  packed->plain.set_data_handle(const_cast<float*>(b.view.data));
  packed->reorder.execute(workspace().stream, packed->plain, packed->packed);
  workspace().stream.wait();
}

void multiply(View<const float> a, const PackedWeights& b, View<float> c, Finish<float> finish) {
  // With packed weights, oneDNN 2 runs its reference loops unless a and c have no gaps. Its bf16
  // kernels are several times slower on a row count that is no multiple of 32.
  Workspace& mine = workspace();
  const bool is_bf16 = b.rounding == Rounding::bf16;
  const Index rows = is_bf16 ? padded_rows(a.rows) : a.rows;
  const void* left = is_bf16 ? static_cast<const void*>(round_to_bf16(a, rows, mine.staged_a).data)
                             : without_gaps(a, rows, mine.staged_a).data;
  const bool direct = c.stride == c.cols && rows == c.rows;
  const View<float> out = direct ? c : mine.staged_c.view<float>(rows, c.cols);
  const Shape shape{.a = {rows, a.cols, a.cols},
                    .b = {b.source.rows, b.source.cols},
                    .c = layout_of(out),
                    .rounding = b.rounding,
                    .has_bias = finish.bias != nullptr,
                    .low = finish.low,
                    .high = finish.high};
  mine.run(shape, b.layout, {left, b.storage[0], finish.bias, out.data});
  if (!direct) copy(out.top(c.rows), c);
}

}  // namespace bcdnet::linalg::onednn
