#pragma once

#include "support/sparse.hpp"

namespace paraopt {

/// Scales for which the moduli in each row and each column of diag(rows)·A·diag(columns) add up to about 1.
struct Equilibration {
    Eigen::VectorXd rows;
    Eigen::VectorXd columns;
};

/// By Sinkhorn and Knopp's method, which divides by the rows' sums and the columns' sums in turn. The matrix is square,
/// and has no row or column of zeros.
[[nodiscard]] Equilibration equilibrate(const SparseMatrix& matrix);

/// Whether such a matrix is regular by more than its rounding, in the best of scales.
[[nodiscard]] bool is_regular(const SparseMatrix& matrix);

}  // namespace paraopt
