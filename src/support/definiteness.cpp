#include "support/definiteness.hpp"

#include <Eigen/SparseCholesky>

namespace paraopt {
namespace {

/// With a unit diagonal, a matrix counts as singular if an eigenvalue is nearer to zero than this.
constexpr double least_eigenvalue = 1e-13;

/// Whether conjugate gradients solve a trial system soon, and with a solution of modest size. They could not if an
/// eigenvalue were near zero or below. A finite-element mass matrix passes so, with no factorisation.
bool is_plainly_definite(const SparseMatrix& matrix) {
    constexpr int most_steps = 200;
    constexpr double solved = 1e-10;
    constexpr double least_curvature = 1e-6;
    Eigen::VectorXd residual = trial_vector(matrix.rows());
    Eigen::VectorXd direction = residual;
    for (int step = 0; step < most_steps && residual.norm() > solved; ++step) {
        const Eigen::VectorXd image = matrix * direction;
        const double curvature = direction.dot(image);
        if (!(curvature > least_curvature * direction.squaredNorm())) return false;
        const double before = residual.squaredNorm();
        residual -= before / curvature * image;
        direction = residual + residual.squaredNorm() / before * direction;
    }
    return residual.norm() <= solved;
}

/// Empty if a symmetric matrix with a unit diagonal is positive definite.
std::string_view lack_of_definiteness(const SparseMatrix& matrix) {
    constexpr int inverse_iterations = 3;
    if (is_plainly_definite(matrix)) return {};
    const Eigen::SimplicialLDLT<SparseMatrix> factor(matrix);
    if (factor.info() != Eigen::Success) return "singular";
    Eigen::VectorXd x = trial_vector(matrix.rows());
    for (int i = 0; i < inverse_iterations; ++i) x = factor.solve(x.normalized().eval());
    if (!(x.norm() < 1 / least_eigenvalue)) return "singular";
    return factor.vectorD().minCoeff() > 0 ? "" : "indefinite";
}

/// Rows and columns with no positive diagonal entry are left as they are.
SparseMatrix with_unit_diagonal(const SparseMatrix& matrix) {
    const Eigen::VectorXd scales =
        Eigen::VectorXd(matrix.diagonal()).unaryExpr([](double entry) { return entry > 0 ? 1 / std::sqrt(entry) : 1; });
    return scales.asDiagonal() * matrix * scales.asDiagonal();
}

}  // namespace

std::string_view why_not_definite(const SparseMatrix& matrix) {
    if (!std::isfinite(matrix.cwiseAbs().sum())) return "not finite";
    if (!is_symmetric(matrix)) return "not symmetric";
    if ((matrix.cwiseAbs() * Eigen::VectorXd::Ones(matrix.rows())).minCoeff() == 0) return "singular";
    if (Eigen::VectorXd(matrix.diagonal()).minCoeff() <= 0) return "not positive on its diagonal";
    return is_diagonal(matrix) ? "" : lack_of_definiteness(with_unit_diagonal(matrix));
}

std::string_view why_not_semi_definite(const SparseMatrix& matrix) {
    constexpr double rounding = 1e-9;  // how far below zero an eigenvalue may lie, with a unit diagonal
    const Eigen::ArrayXd diagonal = Eigen::VectorXd(matrix.diagonal());
    if (diagonal.minCoeff() < 0) return "negative on its diagonal";
    const Eigen::ArrayXd row_sums = matrix.cwiseAbs() * Eigen::VectorXd::Ones(matrix.rows());
    if ((diagonal == 0 && row_sums > 0).any()) return "indefinite";
    if ((row_sums <= 2 * diagonal).all()) return {};  // by Gershgorin's discs
    const SparseMatrix scaled = with_unit_diagonal(matrix);
    if (is_plainly_definite(scaled + sparse_diagonal((diagonal == 0).cast<double>().matrix()))) return {};
    const Eigen::SimplicialLDLT<SparseMatrix> factor(scaled + rounding * sparse_identity(matrix.rows()));
    return factor.info() == Eigen::Success && factor.vectorD().minCoeff() > 0 ? "" : "indefinite";
}

}  // namespace paraopt
