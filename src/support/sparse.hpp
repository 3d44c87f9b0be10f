#pragma once

#include <Eigen/SparseCore>

namespace paraopt {

using SparseMatrix = Eigen::SparseMatrix<double>;

/// Entry by entry, up to rounding.
[[nodiscard]] bool is_symmetric(const SparseMatrix& matrix);

[[nodiscard]] bool is_diagonal(const SparseMatrix& matrix);

[[nodiscard]] SparseMatrix sparse_identity(Eigen::Index size);

}  // namespace paraopt
