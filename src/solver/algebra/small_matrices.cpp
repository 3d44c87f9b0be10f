#include "solver/algebra/small_matrices.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

namespace paraopt {

Eigen::MatrixXcd product_of(const Eigen::MatrixXcd& a, const Eigen::MatrixXcd& b) { return a.lazyProduct(b); }

Eigen::MatrixXcd inverse_of(const Eigen::MatrixXcd& matrix) { return matrix.inverse(); }

Eigenpairs eigenpairs_of(const Eigen::MatrixXcd& matrix) {
    const Eigen::ComplexEigenSolver<Eigen::MatrixXcd> solver(matrix);
    return {solver.eigenvalues(), solver.eigenvectors()};
}

SchurForm schur_form_of(const Eigen::MatrixXd& matrix) {
    const Eigen::RealSchur<Eigen::MatrixXd> schur(matrix);
    return {schur.matrixU(), schur.matrixT()};
}

SchurForm symmetric_schur_form_of(const Eigen::MatrixXd& matrix) {
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix);
    return {solver.eigenvectors(), solver.eigenvalues().asDiagonal()};
}

}  // namespace paraopt
