#include <Eigen/Cholesky>

#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Newton's method, with a Jacobian by differences, on all implicit-Euler steps of the optimality system at once.
Solution whole_system_solution(const Problem& problem, Eigen::Index steps) {
    const Eigen::Index m = problem.size();
    const double tau = problem.horizon / static_cast<double>(steps);
    const bool tracking = problem.objective == Objective::tracking;
    const auto residual = [&](const MatrixXd& x) {
        MatrixXd f(2 * m, steps + 1);
        const auto y = x.topRows(m);
        const auto lambda = x.bottomRows(m);
        f.col(0).head(m) = y.col(0) - problem.y_init;
        f.col(steps).tail(m) =
            tracking ? VectorXd(lambda.col(steps)) : lambda.col(steps) - y.col(steps) + problem.y_target;
        for (Eigen::Index j = 0; j < steps; ++j) {
            f.col(j + 1).head(m) =
                y.col(j + 1) - y.col(j) - tau * (problem.dynamics->g(y.col(j + 1)) - lambda.col(j + 1) / problem.gamma);
            f.col(j).tail(m) = lambda.col(j) - lambda.col(j + 1) -
                               tau * MatrixXd(problem.dynamics->jacobian(y.col(j))).transpose() * lambda.col(j);
            if (tracking) f.col(j).tail(m) -= tau * (y.col(j) - problem.y_desired.at(tau * static_cast<double>(j)));
        }
        return VectorXd(f.reshaped());
    };
    MatrixXd x = MatrixXd::Zero(2 * m, steps + 1);
    x.topRows(m).colwise() = problem.y_init;
    for (int iteration = 0; residual(x).norm() > 1e-12; ++iteration) {
        REQUIRE(iteration < 20);
        const VectorXd f = residual(x);
        MatrixXd jacobian(x.size(), x.size());
        for (Eigen::Index i = 0; i < x.size(); ++i) {
            MatrixXd moved = x;
            moved(i) += 1e-7;
            jacobian.col(i) = (residual(moved) - f) / 1e-7;
        }
        x.reshaped() -= dense_solve(jacobian, f).real();
    }
    return {{}, x.topRows(m), x.bottomRows(m)};
}

/// The discrete terminal cost of a control, which acts on the step that starts at its node.
double terminal_cost(const Problem& problem, const MatrixXd& control) {
    const double tau = problem.horizon / static_cast<double>(control.cols());
    VectorXd y = problem.y_init;
    for (const auto& u : control.colwise()) {
        const VectorXd known = y + tau * u;
        for (int iteration = 0; iteration < 8; ++iteration) {
            const MatrixXd jacobian = MatrixXd::Identity(y.size(), y.size()) - tau * problem.dynamics->jacobian(y);
            y -= dense_solve(jacobian, y - tau * problem.dynamics->g(y) - known).real();
        }
    }
    return (y - problem.y_target).squaredNorm() / 2 + problem.gamma / 2 * tau * control.squaredNorm();
}

}  // namespace

TEST_CASE("non-linear ParaOpt solves the whole discrete system, with either coarse Jacobian") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        for (const Problem& problem : {lotka_volterra_problem({objective}), semilinear_heat_problem(3, {objective})}) {
            const Solution expected = whole_system_solution(problem, 20);
            for (const auto precond : {Precond::none, Precond::automatic}) {
                const auto result = solve(
                    problem,
                    {.intervals = 5, .fine = implicit_euler(4), .precond = precond, .tol = 1e-11, .every_step = true});
                CHECK(result.converged());
                CHECK(result.alpha.has_value() == (precond != Precond::none));
                CHECK(distance(result.solution, expected) < 1e-9);
            }
        }
    }
}

TEST_CASE("the non-linear coarse Jacobian is the true one, so equal propagators make Newton's method") {
    const auto result = solve(lotka_volterra_problem(), {.fine = implicit_euler(2),
                                                         .coarse = implicit_euler(2),
                                                         .precond = Precond::none,
                                                         .tol = 1e-12,
                                                         .gmres_tol = 1e-12});
    CHECK(result.converged());
    CHECK(result.iterations() <= 6);
}

TEST_CASE("the FDTO control of a non-linear terminal cost is stationary") {
    for (const Problem& problem :
         {lotka_volterra_problem({Objective::terminal}), semilinear_heat_problem(3, {Objective::terminal})}) {
        const auto result =
            solve(problem, {.intervals = 5, .fine = implicit_euler_fdto(4), .tol = 1e-12, .every_step = true});
        const MatrixXd control = -result.solution.lambda.leftCols(20) / problem.gamma;
        Random random(41);
        for (int trial = 0; trial < 4; ++trial) {
            MatrixXd direction = control;
            for (double& value : direction.reshaped()) value = random.uniform(-1e-4, 1e-4);
            const auto slope = [&](const MatrixXd& at) {
                return (terminal_cost(problem, at + direction) - terminal_cost(problem, at - direction)) / 2e-4;
            };
            CHECK(std::abs(slope(control)) < 1e-8);
            CHECK(std::abs(slope(1.1 * control)) > 1e-6);
        }
    }
}

TEST_CASE("a mass matrix is a change of variables") {
    Random random(42);
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = random_problem(random, {objective, false, true});
        const MatrixXd upper = MatrixXd(problem.mass).llt().matrixU();
        const MatrixXd inverse = dense_solve(upper, MatrixXd::Identity(4, 4)).real();
        const Problem plain = {objective,
                               MatrixXd(inverse.transpose() * problem.k * inverse).sparseView(),
                               {},
                               {},
                               problem.gamma,
                               problem.horizon,
                               upper * problem.y_init,
                               upper * problem.y_target,
                               {problem.y_desired.times, upper * problem.y_desired.values}};
        const Solution solution = solve(problem, {.tol = 1e-12}).solution;
        CHECK(distance({{}, upper * solution.y, upper * solution.lambda}, solve(plain, {.tol = 1e-12}).solution) <
              1e-10);
    }
}

TEST_CASE("subspace enhancement matches the counts of the paper's authors") {
    const auto check = [](const Problem& problem, std::int64_t intervals, std::int64_t plain, std::int64_t enhanced) {
        const auto none = solve(problem, {.intervals = intervals, .initial = Initial::random});
        const auto generic =
            solve(problem, {.intervals = intervals, .subspace = Subspace::generic, .initial = Initial::random});
        CHECK(std::abs(none.iterations() - plain) <= 2);
        CHECK(std::abs(generic.iterations() - enhanced) <= 2);
        CHECK(distance(generic.solution, none.solution) < 1e-6);
    };
    check(periodic_problem(advection_diffusion, 8), 11, 21, 8);
    check(periodic_problem(heat, 8, {Objective::terminal}), 10, 8, 4);
}

TEST_CASE("symmetric pairs speed the enhancement up, and its memory is capped") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const auto iterations = [&](Subspace subspace, double megabytes) {
            const auto result = solve(periodic_problem({0.02, 0}, 8, {objective}), {.intervals = 6,
                                                                                    .subspace = subspace,
                                                                                    .subspace_megabytes = megabytes,
                                                                                    .tol = 1e-9,
                                                                                    .initial = Initial::random});
            CHECK(result.converged());
            return result.iterations();
        };
        CHECK(iterations(Subspace::symmetric, 1) < iterations(Subspace::generic, 1));
        CHECK(iterations(Subspace::generic, 1e-9) == iterations(Subspace::none, 1));
    }
    CHECK_FAILS_WITH(solve(periodic_problem(advection_diffusion, 4), {.subspace = Subspace::symmetric}), "symmetric K");
    CHECK_FAILS_WITH(solve(lotka_volterra_problem(), {.subspace = Subspace::generic}), "affine");
}

TEST_CASE("a user's callables are preconditioned if they are affine") {
    // Implicit Euler for the scalar tracking problem with σ = 3, γ = 1 and ΔT = 0.2.
    BlackBox box = {
        [](std::int64_t, const VectorXd& y, const VectorXd& lambda) -> VectorXd { return (y - 0.2 * lambda) / 1.6; },
        [](std::int64_t, const VectorXd& y, const VectorXd& lambda) -> VectorXd {
            return (lambda.array() + 0.2 * (y.array() - 1)) / 1.6;
        }};
    const Problem problem = scalar_problem(3, {.gamma = 1});
    const auto expected = solve(problem);
    const auto affine = solve(problem, {.coarse = box});
    CHECK(affine.gmres_iterations() == expected.gmres_iterations());
    CHECK(distance(solve(problem, {.fine = box}).solution, solve(problem, {.fine = implicit_euler()}).solution) < 1e-9);
    box.affine = false;
    const auto general = solve(problem, {.coarse = box});
    CHECK(!general.alpha);
    CHECK(distance(general.solution, expected.solution) < 1e-6);
    CHECK_FAILS_WITH(solve(problem, {.coarse = box, .precond = Precond::general}), "affine");
    box.q = [](std::int64_t, const VectorXd&, const VectorXd&) { return VectorXd(3); };
    CHECK_FAILS_WITH(solve(problem, {.fine = box}), "must return 1 components");
}

}  // namespace paraopt::testing
