// ParaOpt with a user's own propagators: terminal cost for y' = −Ky + u, where K is diagonal.
// The solver sees only the callables. It preconditions, as the coarse pair is affine.

#include <iostream>
#include <paraopt/solver/solver.hpp>

using Eigen::ArrayXd;
using Eigen::VectorXd;

/// On every interval, y_out = φ·y − ψ·λ and λ_out = φ·λ.
static paraopt::BlackBox propagators(const ArrayXd& phi, const ArrayXd& psi) {
    return {
        .p = [=](std::int64_t, const VectorXd& y, const VectorXd& lambda) -> VectorXd {
            return phi * y.array() - psi * lambda.array();
        },
        .q = [=](std::int64_t, const VectorXd&, const VectorXd& lambda) -> VectorXd { return phi * lambda.array(); },
    };
}

int main() {
    constexpr int intervals = 32;
    const ArrayXd sigma = ArrayXd::LinSpaced(20, 0.5, 40);
    const paraopt::Problem problem = {.objective = paraopt::Objective::terminal,
                                      .gamma = 0.1,
                                      .horizon = 4,
                                      .y_init = VectorXd::Ones(20),
                                      .y_target = VectorXd::Constant(20, 2)};
    const ArrayXd sigma_hat = sigma * problem.horizon / intervals;
    const double gamma_hat = problem.horizon / intervals / problem.gamma;

    const auto exact = propagators((-sigma_hat).exp(), gamma_hat * (1 - (-2 * sigma_hat).exp()) / (2 * sigma_hat));
    const auto euler = propagators(1 / (1 + sigma_hat), gamma_hat / (1 + sigma_hat));
    const auto result =
        paraopt::solve_once(problem, {.intervals = intervals, .fine = exact, .coarse = euler, .stop = {.tol = 1e-10}});

    // This problem has a closed form to compare with.
    const ArrayXd decay = (-sigma * problem.horizon).exp();
    const ArrayXd y_final = 2 + (decay - 2) / (1 + (1 - decay.square()) / (2 * sigma * problem.gamma));
    const double error = (result.solution.y.col(intervals).array() - y_final).abs().maxCoeff();
    std::cout << result.iterations() << " iterations, " << result.gmres_iterations() << " of GMRES, error " << error
              << '\n';
    return result.converged() && error < 1e-9 ? 0 : 1;
}
