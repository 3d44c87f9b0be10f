#pragma once

// Tests of a square matrix that do not depend on the scales of its rows and columns. Each returns nothing if the matrix
// passes, and else words that complete "the matrix is …".

#include <string_view>

#include "support/sparse.hpp"

namespace paraopt {

/// Whether it is finite, symmetric, and positive definite by more than its rounding.
[[nodiscard]] std::string_view why_not_definite(const SparseMatrix& matrix);

/// Whether a finite, symmetric matrix has no eigenvalue below zero by more than its rounding.
[[nodiscard]] std::string_view why_not_semi_definite(const SparseMatrix& matrix);

}  // namespace paraopt
