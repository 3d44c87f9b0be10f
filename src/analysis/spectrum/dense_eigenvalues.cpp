#include "analysis/spectrum/dense_eigenvalues.hpp"

#include <Eigen/Eigenvalues>

#include "paraopt/detail/format.hpp"

namespace paraopt {

Eigen::VectorXcd dense_eigenvalues(const Eigen::MatrixXd& matrix) {
    const Eigen::EigenSolver<Eigen::MatrixXd> solver(matrix, false);
    // The real iteration can stall on a matrix that is nearly a rotation, where complex shifts do not.
    return solver.info() == Eigen::Success ? solver.eigenvalues() : dense_eigenvalues(Eigen::MatrixXcd(matrix));
}

Eigen::VectorXcd dense_eigenvalues(const Eigen::MatrixXcd& matrix) {
    const Eigen::ComplexEigenSolver<Eigen::MatrixXcd> solver(matrix, false);
    if (solver.info() != Eigen::Success) fail("the dense eigenvalue iteration did not converge");
    return solver.eigenvalues();
}

Eigen::VectorXd symmetric_eigenvalues(const Eigen::MatrixXd& matrix) {
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix, Eigen::EigenvaluesOnly);
    if (solver.info() != Eigen::Success) fail("the dense eigenvalue iteration did not converge");
    return solver.eigenvalues();
}

Eigen::MatrixXd lu_solution(const Eigen::MatrixXd& matrix, const Eigen::MatrixXd& right) {
    return matrix.partialPivLu().solve(right);
}

}  // namespace paraopt
