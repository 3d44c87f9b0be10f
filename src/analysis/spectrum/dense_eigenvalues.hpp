#pragma once

#include <Eigen/Core>

namespace paraopt {

// Eigen's solvers, compiled once. Each throws if its iteration does not converge.
[[nodiscard]] Eigen::VectorXcd dense_eigenvalues(const Eigen::MatrixXd& matrix);
[[nodiscard]] Eigen::VectorXcd dense_eigenvalues(const Eigen::MatrixXcd& matrix);
/// matrix⁻¹·right, by an LU with partial pivoting. Not finite if the matrix is singular.
[[nodiscard]] Eigen::MatrixXd lu_solution(const Eigen::MatrixXd& matrix, const Eigen::MatrixXd& right);
/// Ascending.
[[nodiscard]] Eigen::VectorXd symmetric_eigenvalues(const Eigen::MatrixXd& matrix);

}  // namespace paraopt
