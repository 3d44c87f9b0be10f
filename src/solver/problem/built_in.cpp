#include "paraopt/solver/built_in.hpp"

#include <numbers>

#include "paraopt/detail/format.hpp"
#include "support/sparse.hpp"

namespace paraopt {
namespace {

SparseMatrix periodic_matrix(PeriodicOperator k, int n) {
    const double curvature = k.diffusion * n * n;
    const double slope = k.advection * n / 2;
    std::vector<Eigen::Triplet<double>> entries;
    for (int j = 0; j < n; ++j) {
        for (int i = 0; i < n; ++i) {
            entries.emplace_back(j * n + i, j * n + i, 4 * curvature);
            for (const int side : {-1, 1}) {
                entries.emplace_back(j * n + i, j * n + (i + side + n) % n, side * slope - curvature);
                entries.emplace_back(j * n + i, (j + side + n) % n * n + i, side * slope - curvature);
            }
        }
    }
    SparseMatrix matrix(Eigen::Index{n} * n, Eigen::Index{n} * n);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
}

Problem steered_problem(const Eigen::VectorXd& y_init, const Eigen::VectorXd& goal, const ProblemSetting& setting) {
    return {.objective = setting.objective,
            .gamma = setting.gamma,
            .horizon = setting.horizon,
            .y_init = y_init,
            .y_target = goal,
            .y_desired = Trajectory::constant(goal)};
}

}  // namespace

Problem periodic_problem(PeriodicOperator k, std::int64_t grid, const ProblemSetting& setting) {
    validate_grid(grid);
    const auto n = static_cast<int>(grid);
    const auto [objective, gamma, horizon] = setting;
    constexpr double c = 12 * std::numbers::pi * std::numbers::pi;
    Eigen::VectorXd sine(n);
    for (int i = 0; i < n; ++i) sine[i] = i == 0 || 2 * i == n ? 0 : std::sin(2 * std::numbers::pi * i / n);
    const Eigen::MatrixXd initial = (1 - horizon) / (c * gamma) * sine.cwiseSign() * sine.cwiseAbs2().transpose();
    const Eigen::MatrixXd target = sine * sine.transpose();

    Problem problem = steered_problem(initial.reshaped(), target.reshaped(), setting);
    problem.k = periodic_matrix(k, n);
    const double at_end = -1 - 1 / (c * c * gamma);
    problem.y_desired = {{0, horizon},
                         problem.y_target * Eigen::RowVector2d(at_end - (c + 1 / (c * gamma)) * horizon, at_end)};
    return problem;
}

Problem scalar_problem(double sigma, const ProblemSetting& setting) {
    Problem problem = steered_problem(Eigen::VectorXd::Ones(1), Eigen::VectorXd::Ones(1), setting);
    problem.k = sigma * sparse_identity(1);
    return problem;
}

Problem semilinear_heat_problem(std::int64_t grid, const ProblemSetting& setting) {
    using Eigen::VectorXd;
    Problem problem = periodic_problem(heat, grid, setting);
    const SparseMatrix laplacian = -problem.k;
    problem.k = SparseMatrix();
    problem.dynamics = {
        .g = [laplacian](const VectorXd& y) -> VectorXd { return laplacian * y - y.array().cube().matrix(); },
        .jacobian =
            [laplacian](const VectorXd& y) {
                SparseMatrix jacobian = laplacian;
                jacobian.diagonal() -= 3 * y.cwiseAbs2();
                return jacobian;
            },
        .curvature =
            [identity = sparse_identity(laplacian.rows())](const VectorXd& y, const VectorXd& lambda) {
                SparseMatrix curvature = identity;
                curvature.coeffs() = -6 * y.array() * lambda.array();
                return curvature;
            },
        .starts_at_zero = true,
    };
    return problem;
}

Problem lotka_volterra_problem(const ProblemSetting& setting) {
    using Eigen::VectorXd;
    Problem problem = steered_problem(Eigen::Vector2d(1.5, 0.7), Eigen::Vector2d(1, 1), setting);
    problem.dynamics = {
        .g = [](const VectorXd& y) -> VectorXd { return Eigen::Vector2d(y[0] - y[0] * y[1], y[0] * y[1] - y[1]); },
        .jacobian = [](const VectorXd& y) -> SparseMatrix {
            return Eigen::MatrixXd{{1 - y[1], -y[0]}, {y[1], y[0] - 1}}.sparseView();
        },
        .curvature = [](const VectorXd& /*y*/, const VectorXd& lambda) -> SparseMatrix {
            return Eigen::MatrixXd{{0, lambda[1] - lambda[0]}, {lambda[1] - lambda[0], 0}}.sparseView();
        },
        .linearise_at = problem.y_target,
        .starts_at_zero = true,
    };
    return problem;
}

Problem built_in_problem(const BuiltInEntry& entry, const BuiltInSize& size, const ProblemSetting& setting) {
    switch (entry.kind) {
        case BuiltInKind::boundary_heat:
            return boundary_heat_problem(size.grid, setting);
        case BuiltInKind::scalar:
            return scalar_problem(size.sigma, setting);
        case BuiltInKind::semilinear_heat:
            return semilinear_heat_problem(size.grid, setting);
        case BuiltInKind::lotka_volterra:
            return lotka_volterra_problem(setting);
        case BuiltInKind::periodic:
            break;
    }
    return periodic_problem(entry.k, size.grid, setting);
}

}  // namespace paraopt
