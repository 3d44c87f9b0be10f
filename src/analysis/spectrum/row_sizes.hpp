#pragma once

#include "support/sparse.hpp"

namespace paraopt {

/// K and the mass matrix in the units in which the latter has a unit diagonal. The eigenvalues are the same.
struct UnitPencil {
    /// An empty mass is the identity.
    UnitPencil(const SparseMatrix& given_k, const SparseMatrix& given_mass);

    /// The largest size of a row that is at most `limit`. It is 0 if there is none.
    [[nodiscard]] double largest_size_up_to(double limit) const;

    SparseMatrix k;
    SparseMatrix mass;
    /// The size d_i of each row, such that the largest |K_ij|/√(d_i·d_j) of the row is about 1. For a definite K that
    /// is its diagonal. Rounding moves the eigenvalue of a mode x by about ε·Σ d_i·x_i², so a mode that vanishes in the
    /// huge rows is fixed to all its digits.
    Eigen::VectorXd sizes;
};

}  // namespace paraopt
