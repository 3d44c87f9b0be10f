#pragma once

// Eigen's decompositions of small dense matrices, compiled once.

#include <Eigen/Core>

namespace paraopt {

[[nodiscard]] Eigen::MatrixXcd product_of(const Eigen::MatrixXcd& a, const Eigen::MatrixXcd& b);

/// Not finite if the matrix is singular.
[[nodiscard]] Eigen::MatrixXcd inverse_of(const Eigen::MatrixXcd& matrix);

struct Eigenpairs {
    Eigen::VectorXcd values;
    Eigen::MatrixXcd vectors;
};
[[nodiscard]] Eigenpairs eigenpairs_of(const Eigen::MatrixXcd& matrix);

/// matrix = basis·triangle·basisᵀ, with an orthogonal basis. A pair of complex eigenvalues is a 2×2 diagonal block.
struct SchurForm {
    Eigen::MatrixXd basis;
    Eigen::MatrixXd triangle;
};
[[nodiscard]] SchurForm schur_form_of(const Eigen::MatrixXd& matrix);

/// The same for a symmetric matrix, whose triangle is diagonal.
[[nodiscard]] SchurForm symmetric_schur_form_of(const Eigen::MatrixXd& matrix);

}  // namespace paraopt
