// A user's own model: its mass matrix and weights, its differences, the check on its Jacobian, and the cold start.

#include <atomic>

#include "paraopt/propagator/catalogue.hpp"
#include "solver/problem/model/curvature.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

SparseMatrix three_bands(Eigen::Index size, double below, double on, double above) {
    MatrixXd bands = on * MatrixXd::Identity(size, size);
    bands.diagonal(-1).setConstant(below);
    bands.diagonal(1).setConstant(above);
    return bands.sparseView();
}

/// Burgers' equation with P1 elements.
Problem burgers(Eigen::Index size, Objective objective) {
    const double h = 1 / static_cast<double>(size + 1);
    const SparseMatrix diffusion = 0.05 / h * three_bands(size, 1, -2, 1);
    const SparseMatrix convection = three_bands(size, 0.25, 0, -0.25);
    Problem problem = {.objective = objective, .mass = h / 6 * three_bands(size, 1, 4, 1), .gamma = 0.5, .horizon = 1};
    problem.y_init = problem.y_target = (3 * VectorXd::LinSpaced(size, h, 1 - h).array()).sin();
    problem.y_desired = Trajectory::constant(problem.y_target);
    problem.dynamics = {
        [=](const VectorXd& y) -> VectorXd { return diffusion * y + convection * y.cwiseAbs2(); },
        [=](const VectorXd& y) -> SparseMatrix { return diffusion + SparseMatrix(2 * convection * y.asDiagonal()); }};
    return problem;
}

}  // namespace

TEST_CASE("property: with a linear g, any weights and mass matrix give what the linear solver gives") {
    Random random(241);
    for (int sample = 0; sample < samples(30); ++sample) {
        const Problem linear = random_weighted_problem(random);
        const SolverSettings settings = {.intervals = 3,
                                         .fine = random.method(4),
                                         .stop = {.rtol = 1e-11},
                                         .outer = {Acceleration::krylov},
                                         .every_step = true};
        INFO(sample, " ", std::get<Propagator>(settings.fine).name());
        const SolveResult expected = solve_once(linear, settings);
        const SolveResult found = solve_once(as_nonlinear(linear), settings);
        REQUIRE(found.converged());
        CHECK(distance(found.solution, expected.solution) < 1e-7);
        CHECK_CLOSE(found.cost.value(), expected.cost.value(), 1e-7);
    }
}

TEST_CASE("sweeps take a mass matrix, also where a value of the method is explicit") {
    for (const auto objective : {Objective::terminal, Objective::combined}) {
        Problem linear = burgers(20, objective);
        linear.k = -linear.dynamics->jacobian(linear.y_init);
        linear.dynamics.reset();
        for (const char* name : {"ie:3", "trap:4", "gauss2:2", "radau3:2"}) {
            INFO(name);
            const SolverSettings settings = {.intervals = 4,
                                             .fine = parse_propagator(name),
                                             .stop = {.rtol = 1e-11},
                                             .outer = {Acceleration::krylov}};
            const SolveResult found = solve_once(as_nonlinear(linear), settings);
            CHECK(distance(found.solution, solve_once(linear, settings).solution) < 1e-8);
            CHECK(std::ranges::count(found.fallbacks, "non-linear intervals", &Decision::topic) == 0);
        }
    }
}

TEST_CASE("differences with a pattern give the run of the true Jacobian, in calls that do not grow with the size") {
    std::vector<std::int64_t> counts;
    for (const Eigen::Index size : {100, 400}) {
        Problem problem = burgers(size, Objective::tracking);
        const SolverSettings settings = {.intervals = 8, .fine = implicit_euler(3), .stop = {.rtol = 1e-8}};
        const SolveResult expected = solve_once(problem, settings);
        std::atomic<std::int64_t> calls = 0;
        problem.dynamics = {.g = [&, g = problem.dynamics->g](const VectorXd& y) { return ++calls, g(y); },
                            .sparsity = problem.mass};
        const SolveResult found = solve_once(problem, settings);
        CHECK((found.converged() && found.warnings.empty() && expected.warnings.empty()));
        CHECK(distance(found.solution, expected.solution) < 1e-7);
        counts.push_back(calls);
    }
    CHECK(counts[1] < 2 * counts[0]);
}

TEST_CASE("the curvature from grouped differences is the true one") {
    const Problem problem = burgers(40, Objective::tracking);
    const Model model(problem);
    const VectorXd lambda = trial_vector(40);
    const SparseMatrix jacobian = model.jacobian(0, problem.y_init);
    const std::array jacobians = {&jacobian};
    const MatrixXd found = Curvature().matrices(model, TimedStates::one(0, problem.y_init), lambda, jacobians).at(0);
    const MatrixXd expected = VectorXd(three_bands(40, -0.5, 0, 0.5) * lambda).asDiagonal();
    CHECK((found - expected).norm() < 1e-5 * expected.norm());
}

TEST_CASE("a wrong Jacobian, or a pattern that lacks an entry, gets a warning that names the entry") {
    const SolverSettings settings = {.intervals = 2, .fine = implicit_euler(1), .stop = {.max_iterations = 0}};
    Problem problem = burgers(200, Objective::terminal);
    const Dynamics right = problem.dynamics.value();
    problem.dynamics->jacobian = [&](const VectorXd& y) {
        SparseMatrix jacobian = right.jacobian(y);
        jacobian.coeffRef(17, 18) *= 1.001;
        jacobian.coeffRef(150, 149) *= 1.01;
        return jacobian;
    };
    CHECK_MENTIONS(solve_once(problem, settings).warnings.at(0), "worst entry is [150, 149]");
    problem.dynamics = {.g = right.g, .sparsity = three_bands(200, 0, 1, 1)};
    CHECK_MENTIONS(solve_once(problem, settings).warnings.at(0), "seems to lack an entry");
}

TEST_CASE("a g that is not finite, or has the wrong size, is refused with the time") {
    Problem problem = lotka_volterra_problem();
    problem.dynamics = {.g_at = [](double t, const VectorXd& y) -> VectorXd { return std::sqrt(1.11 - t) * y; }};
    CHECK_FAILS_WITH(solve_once(problem), "g is not finite at t = 1.12");
    problem.dynamics->g_at = [](double t, const VectorXd& /*y*/) -> VectorXd {
        return VectorXd::Ones(t < 0.49 ? 2 : 3);
    };
    CHECK_FAILS_WITH(solve_once(problem), "2 components, got 3 at t = 0.5");
    problem.dynamics->g = [](const VectorXd& y) { return y; };
    CHECK_FAILS_WITH(solve_once(problem), "just one of its forms");
}

TEST_CASE("a cold start descends to the minimum that L-BFGS finds, and not to a costlier stationary point") {
    Problem problem = lotka_volterra_problem({Objective::terminal, 0.5, 10});
    problem.y_init << 0.4, 0.2;
    problem.y_target << 2, 0.4;
    SolverSettings settings = {.intervals = 12, .fine = implicit_euler_fdto(10)};
    const SolveResult result = solve_once(problem, settings);
    CHECK(result.history.front().step == StepKind::descent);
    CHECK_CLOSE(result.cost.value(), 0.003724, 2e-4);
    settings.outer.globalise = Globalise::residual;
    CHECK_CLOSE(solve_once(problem, settings).cost.value(), 0.0730, 1e-3);
}

}  // namespace paraopt::testing
