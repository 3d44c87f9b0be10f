#include "support/sparse.hpp"

namespace paraopt {

bool is_symmetric(const SparseMatrix& matrix, double tolerance) {
    const SparseMatrix skew = matrix - SparseMatrix(matrix.transpose());
    const Eigen::VectorXd scale = Eigen::VectorXd(matrix.diagonal()).cwiseAbs().cwiseSqrt();
    for (Eigen::Index j = 0; j < skew.cols(); ++j) {
        for (SparseMatrix::InnerIterator entry(skew, j); entry; ++entry) {
            const double size = scale[entry.row()] * scale[j] + std::abs(matrix.coeff(entry.row(), j));
            if (std::abs(entry.value()) > tolerance * size) return false;
        }
    }
    return true;
}

SparseMatrix symmetric_part(const SparseMatrix& matrix) {
    return 0.5 * matrix + 0.5 * SparseMatrix(matrix.transpose());
}

double largest_entry(const SparseMatrix& matrix) {
    return matrix.nonZeros() > 0 ? SparseMatrix(matrix.cwiseAbs()).coeffs().maxCoeff() : 0;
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

SparseMatrix sparse_diagonal(const Eigen::VectorXd& entries) {
    SparseMatrix matrix = sparse_identity(entries.size());
    matrix.coeffs() = entries;
    return matrix;
}

Eigen::VectorXd trial_vector(Eigen::Index size) {
    return Eigen::VectorXd::NullaryExpr(size, [](Eigen::Index i) { return std::sin(i * i + 1); }).normalized();
}

}  // namespace paraopt
