#include "support/mass_matrix.hpp"

#include <Eigen/SparseCholesky>

#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

/// With a unit diagonal, a matrix counts as singular if an eigenvalue is nearer to zero than this.
constexpr double least_eigenvalue = 1e-13;

Eigen::VectorXd trial_vector(Eigen::Index size) {
    return Eigen::VectorXd::NullaryExpr(size, [](Eigen::Index i) { return std::sin(i * i + 1); }).normalized();
}

/// Whether conjugate gradients solve a trial system soon, and with a solution of modest size. They could not if an
/// eigenvalue were near zero or below. A finite-element mass matrix passes so, with no factorisation.
bool is_plainly_definite(const SparseMatrix& matrix) {
    constexpr int most_steps = 100;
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

std::string_view fault_of(const SparseMatrix& mass) {
    if (!std::isfinite(mass.cwiseAbs().sum())) return "not finite";
    if (!is_symmetric(mass)) return "not symmetric";
    const Eigen::VectorXd diagonal = mass.diagonal();
    if ((mass.cwiseAbs() * Eigen::VectorXd::Ones(mass.rows())).minCoeff() == 0) return "singular";
    if (diagonal.minCoeff() <= 0) return "not positive on its diagonal";
    if (is_diagonal(mass)) return {};
    const Eigen::VectorXd scales = diagonal.cwiseSqrt().cwiseInverse();
    return lack_of_definiteness(scales.asDiagonal() * mass * scales.asDiagonal());
}

}  // namespace

void check_mass(const SparseMatrix& mass, Eigen::Index size, std::string_view name) {
    if (mass.size() == 0) return;
    if (mass.rows() != size || mass.cols() != size)
        fail("{} is {}x{}, but K is {}x{}", name, mass.rows(), mass.cols(), size, size);
    if (const std::string_view fault = fault_of(mass); !fault.empty())
        fail("{} is {}; it must be symmetric and positive definite", name, fault);
}

}  // namespace paraopt
