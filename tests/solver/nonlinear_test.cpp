#include <atomic>

#include <Eigen/Cholesky>
#include "paraopt/coupled/rate.hpp"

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

Problem far_from_rest(double gamma) {
    Problem problem = lotka_volterra_problem({Objective::terminal, gamma, 12});
    problem.y_init << 0.1, 4;
    return problem;
}

bool took(const SolveResult& result, StepKind step) {
    return std::ranges::count(result.history, step, &IterationRecord::step) > 0;
}

}  // namespace

TEST_CASE("non-linear ParaOpt solves the whole discrete system, with either coarse Jacobian") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        for (const Problem& problem : {lotka_volterra_problem({objective}), semilinear_heat_problem(3, {objective})}) {
            const Solution expected = whole_system_solution(problem, 20);
            for (const auto& [precond, jacobian] : {std::pair(Precond::none, CoarseJacobian::automatic),
                                                    std::pair(Precond::automatic, CoarseJacobian::automatic),
                                                    std::pair(Precond::automatic, CoarseJacobian::linearised)}) {
                const auto result = solve(problem, {.intervals = 5,
                                                    .fine = implicit_euler(4),
                                                    .precond = precond,
                                                    .coarse_jacobian = jacobian,
                                                    .tol = 1e-11,
                                                    .every_step = true});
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

TEST_CASE("where plain ParaOpt fails, each safeguard in turn finds a solution, and the history shows it") {
    Problem problem = far_from_rest(0.3);
    const SolveResult plain = solve(problem, {.intervals = 4, .globalise = Globalise::none});
    CHECK_FALSE(plain.converged());
    CHECK_MENTIONS(plain.failure, "interval");
    CHECK(std::isnan(plain.y_final_norm));
    CHECK_FALSE(plain.cost);

    const SolveResult continued = solve(problem, {.intervals = 4, .threads = 1, .globalise = Globalise::residual});
    CHECK(took(continued, StepKind::newton_krylov));
    CHECK(took(continued, StepKind::restart));
    CHECK(std::ranges::any_of(continued.history, [](const IterationRecord& record) {
        return record.step == StepKind::newton_krylov && record.strength > 0 && record.strength < 1;
    }));
    CHECK(continued.history.back().strength == 1);
    CHECK(solve(lotka_volterra_problem()).history.front().step == StepKind::coarse_solution);

    problem = far_from_rest(50);
    const SolveResult split =
        solve(problem, {.intervals = 2, .every_step = true, .threads = 1, .globalise = Globalise::residual});
    CHECK(split.converged());
    CHECK(took(split, StepKind::single_steps));
    CHECK(solve(problem, {.intervals = 20, .fine = implicit_euler(1), .warm_start = split.solution})
              .history.front()
              .residual < 1e-5);
}

TEST_CASE("sweeps solve the intervals of many components, with B, C and f, as the linear solver does") {
    Random random(43);
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        for (Problem problem : {boundary_heat_problem(3, {objective}), boundary_heat_problem(5, {objective}),
                                periodic_problem(advection_diffusion, 4, {objective})}) {
            problem.source = {{0, 2}, MatrixXd::NullaryExpr(problem.size(), 2, [&] { return random.uniform(-1, 1); })};
            const SolveOptions options = {.intervals = 4,
                                          .fine = random.pick({implicit_euler(3), implicit_euler_fdto(3)}),
                                          .every_step = true,
                                          .rtol = 1e-11,
                                          .accelerate = Acceleration::krylov};
            const SolveResult expected = solve(problem, options);
            const SolveResult found = solve(as_nonlinear(problem), options);
            CHECK(found.converged());
            CHECK(distance(found.solution, expected.solution) < 1e-8);
            CHECK_CLOSE(found.cost.value(), expected.cost.value(), 1e-8);
        }
    }
}

TEST_CASE("with no curvature given, the Jacobians that a run takes do not grow with the components") {
    std::vector<int> counts;
    for (const std::int64_t grid : {17, 34}) {
        Problem problem = semilinear_heat_problem(grid, {Objective::terminal, 1e-2});
        const SolveOptions options = {.intervals = 2, .fine = implicit_euler(2), .tol = 1e-9};
        const SolveResult expected = solve(problem, options);
        std::atomic<int> count = 0;
        problem.dynamics->curvature = {};
        problem.dynamics->jacobian = [&count, given = problem.dynamics->jacobian](const VectorXd& y) {
            ++count;
            return given(y);
        };
        CHECK(distance(solve(problem, options).solution, expected.solution) < 1e-8);
        counts.push_back(count);
    }
    CHECK(counts[1] < 2 * counts[0]);
}

TEST_CASE("a Jacobian may gain entries that it lacked at the start") {
    // Each component is driven by the square of the one before, and all start at zero.
    static constexpr Eigen::Index size = 20;
    Problem problem = {.gamma = 0.1,
                       .y_init = VectorXd::Zero(size),
                       .y_desired = Trajectory::constant(VectorXd::LinSpaced(size, 0.5, 1))};
    problem.dynamics = {[](const VectorXd& y) -> VectorXd {
                            return (VectorXd(size) << 0, y.head(size - 1).cwiseAbs2()).finished() - y;
                        },
                        [](const VectorXd& y) -> SparseMatrix {
                            MatrixXd dense = -MatrixXd::Identity(size, size);
                            dense.diagonal(-1) = 2 * y.head(size - 1);
                            return dense.sparseView();
                        }};
    const SolveResult result =
        solve(problem, {.intervals = 2, .fine = implicit_euler(2), .tol = 1e-11, .every_step = true});
    CHECK(distance(result.solution, whole_system_solution(problem, 4)) < 1e-9);
}

TEST_CASE("the local rate is the observed one, and for a linear g that of the linear system") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        for (const Problem& problem :
             {lotka_volterra_problem({objective}), semilinear_heat_problem(4, {objective, 1e-2})}) {
            SolveOptions options = {
                .intervals = 6, .fine = implicit_euler(4), .tol = 1e-10, .gmres_tol = 1e-8, .every_step = true};
            Solution solution = solve(problem, options).solution;
            const double rho = local_rate(problem, options, solution).rho.value();
            Random random(44);
            for (double& value : solution.y.reshaped()) value += random.uniform(-1e-2, 1e-2);
            options.warm_start = solution;
            options.globalise = Globalise::none;
            options.tol = 1e-12;
            CHECK_CLOSE(solve(problem, options).observed_rate().value(), rho, 0.15);
            solution.y *= 2;
            CHECK_FAILS_WITH(local_rate(problem, options, solution), "needs a solution");
        }
        const Problem linear = periodic_problem(advection_diffusion, 4, {objective});
        const SolveOptions options = {.intervals = 5, .every_step = true};
        CHECK_CLOSE(
            local_rate(as_nonlinear(linear), options, solve(linear, options).solution).rho.value(),
            CoupledSystem(linear, {.intervals = 5, .fine = implicit_euler(10)}).rate(implicit_euler()).rho.value(),
            1e-3);
    }
}

}  // namespace paraopt::testing
