#pragma once

#include <Eigen/Core>

namespace paraopt {

// Eigen's solvers, compiled once. Each throws if its iteration does not converge.
[[nodiscard]] Eigen::VectorXcd dense_eigenvalues(const Eigen::MatrixXd& matrix);
[[nodiscard]] Eigen::VectorXcd dense_eigenvalues(const Eigen::MatrixXcd& matrix);
/// Ascending.
[[nodiscard]] Eigen::VectorXd symmetric_eigenvalues(const Eigen::MatrixXd& matrix);

}  // namespace paraopt
