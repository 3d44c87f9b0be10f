#pragma once

#include <Eigen/SparseCore>

namespace paraopt {

using SparseMatrix = Eigen::SparseMatrix<double>;

/// Entry by entry, up to rounding.
[[nodiscard]] bool is_symmetric(const SparseMatrix& matrix);

[[nodiscard]] bool is_diagonal(const SparseMatrix& matrix);

[[nodiscard]] SparseMatrix sparse_identity(Eigen::Index size);

/// Throws the error for a mass matrix that is not symmetric and positive definite.
[[noreturn]] void reject_mass();

/// Throws unless `mass` is empty, or symmetric with a positive diagonal and as large as K.
void check_mass_shape(const SparseMatrix& mass, Eigen::Index size);

}  // namespace paraopt
