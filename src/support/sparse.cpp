#include "support/sparse.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt {

bool is_symmetric(const SparseMatrix& matrix) {
    const SparseMatrix skew = matrix - SparseMatrix(matrix.transpose());
    const Eigen::VectorXd scale = Eigen::VectorXd(matrix.diagonal()).cwiseAbs().cwiseSqrt();
    for (Eigen::Index j = 0; j < skew.cols(); ++j) {
        for (SparseMatrix::InnerIterator entry(skew, j); entry; ++entry) {
            const double size = scale[entry.row()] * scale[j] + std::abs(matrix.coeff(entry.row(), j));
            if (std::abs(entry.value()) > 1e-14 * size) return false;
        }
    }
    return true;
}

bool is_diagonal(const SparseMatrix& matrix) {
    for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
        for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
            if (entry.row() != j && entry.value() != 0) return false;
        }
    }
    return true;
}

void reject_mass() { fail("the mass matrix must be symmetric and positive definite"); }

SparseMatrix sparse_identity(Eigen::Index size) {
    SparseMatrix identity(size, size);
    identity.setIdentity();
    return identity;
}

void check_mass_shape(const SparseMatrix& mass, Eigen::Index size) {
    if (mass.size() == 0) return;
    if (mass.rows() != size || mass.cols() != size) {
        fail("the mass matrix is {}x{}, but K is {}x{}", mass.rows(), mass.cols(), size, size);
    }
    if (!is_symmetric(mass) || !(Eigen::VectorXd(mass.diagonal()).minCoeff() > 0)) reject_mass();
}

}  // namespace paraopt
