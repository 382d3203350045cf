#include "linalg/singular.hpp"

#include "bcdnet/errors.hpp"
#include "linalg/lapack.hpp"

namespace bcdnet::linalg {

std::vector<std::vector<double>> near_null_space(View<double> tall, double most) {
  const lapack_int size = lapack_size(tall.cols);
  std::vector<double> values(size), unused(size), vectors(tall.cols * tall.cols);
  if (LAPACKE_dgesvd(LAPACK_ROW_MAJOR, 'N', 'A', lapack_size(tall.rows), size, tall.data,
                     lapack_size(tall.stride), values.data(), nullptr, 1, vectors.data(), size,
                     unused.data()) != 0)
    throw Error("a singular value decomposition has failed");
  std::vector<std::vector<double>> shrunk;
  for (Index i = 0; i < tall.cols; ++i) {
    const auto first = vectors.begin() + i * tall.cols;
    if (values[i] <= most) shrunk.emplace_back(first, first + tall.cols);
  }
  return shrunk;
}

}  // namespace bcdnet::linalg
