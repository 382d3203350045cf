#pragma once

#include <complex>
#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <lapacke.h>

#include "linalg/matrix.hpp"

namespace bcdnet::linalg {

inline lapack_int lapack_size(Index value) { return static_cast<lapack_int>(value); }

}  // namespace bcdnet::linalg
