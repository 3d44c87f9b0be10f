#include "support/sparse.hpp"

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

SparseMatrix sparse_identity(Eigen::Index size) {
    SparseMatrix identity(size, size);
    identity.setIdentity();
    return identity;
}

}  // namespace paraopt
