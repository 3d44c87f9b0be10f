// Bounds on the controls.

#include <Eigen/LU>

#include "paraopt/coupled/rate.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/solver/built_in.hpp"
#include "paraopt/solver/solver.hpp"
#include "support/all_at_once.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

ControlBounds constant_bounds(Eigen::Index controls, double lower, double upper) {
    return {Trajectory::constant(VectorXd::Constant(controls, lower)),
            Trajectory::constant(VectorXd::Constant(controls, upper))};
}

/// One-sided or not, constant or not, and around zero or not. One control may be fixed.
ControlBounds random_bounds(Random& random, const Problem& problem) {
    const bool varies = random.chance(0.3);
    const std::vector<double> times =
        varies ? std::vector{0.0, 0.4 * problem.horizon, problem.horizon} : std::vector{0.0};
    MatrixXd lower(problem.controls(), std::ssize(times));
    MatrixXd upper = lower;
    const double size = random.decades(-1, 0.7);
    for (Eigen::Index n = 0; n < lower.size(); ++n) {
        lower(n) = size * random.uniform(-1, 0.2);
        upper(n) = lower(n) + size * random.uniform(0.1, 2);
    }
    if (!varies && random.chance(0.2)) upper(0) = HUGE_VAL;
    if (lower.rows() > 1 && random.chance(0.2)) upper.row(1) = lower.row(1);
    ControlBounds bounds = {{times, lower}, {times, upper}};
    if (random.chance(0.2)) (random.chance(0.5) && upper.allFinite() ? bounds.lower : bounds.upper) = {};
    return bounds;
}

/// With any objective, and with or without a B, a C, a mass matrix and a diagonal R.
Problem random_bounded_problem(Random& random, double gamma) {
    const ProblemShape shape = {random.any_objective(), random.chance(0.3), random.chance(0.3), gamma};
    Problem problem = random.chance(0.7) ? random_system(random, shape) : random_problem(random, shape);
    if (problem.control.size() == 0 && shape.with_mass && random.chance(0.5))
        problem.mass = sparse_diagonal(problem.mass.diagonal());
    if (random.chance(0.4) || (problem.control.size() == 0 && !is_diagonal(problem.mass)))
        problem.weights.control = Weight::diagonal(random_scales(random, problem.controls(), 2));
    problem.bounds = random_bounds(random, problem);
    return problem;
}

Problem van_der_pol() {
    return {.dynamics = Dynamics{[](const VectorXd& y) -> VectorXd {
                return Eigen::Vector2d((1 - y[1] * y[1]) * y[0] - y[1], y[0]);
            }},
            .gamma = 1,
            .horizon = 5,
            .y_init = Eigen::Vector2d(0, 1),
            .y_desired = Trajectory::constant(Eigen::Vector2d::Zero()),
            .control = MatrixXd(Eigen::Vector2d(1, 0)).sparseView(),
            .bounds = constant_bounds(1, -0.3, 1)};
}

/// The reported controls of ie-fdto. Its one stage has the adjoint of the step's start, and the bounds of its end.
MatrixXd euler_controls(const Problem& problem, const Solution& solution) {
    const std::span ends = std::span(solution.times).subspan(1);
    return problem.controls_at(ends, solution.lambda.leftCols(std::ssize(ends)));
}

/// Marches the state by implicit Euler under the reported controls. Those are clipped, so the reported state is only
/// met if the solver kept the bounds too.
void check_state_follows_controls(const Problem& problem, const Solution& solution) {
    constexpr int newton_steps = 6;
    const Dynamics dynamics = (problem.dynamics ? problem : as_nonlinear(problem)).dynamics.value();
    const MatrixXd mass = mass_or_identity(problem).entries();
    const MatrixXd pushes =
        (problem.control.size() > 0 ? MatrixXd(problem.control) : mass) * euler_controls(problem, solution);
    MatrixXd y = problem.y_init.replicate(1, solution.y.cols());
    for (Eigen::Index n = 1; n < y.cols(); ++n) {
        const double tau = solution.times[n] - solution.times[n - 1];
        VectorXd known = mass * y.col(n - 1) + tau * pushes.col(n - 1);
        if (!problem.source.times.empty()) known += tau * problem.source.at(solution.times[n]);
        VectorXd next = y.col(n - 1);
        for (int step = 0; step < newton_steps; ++step) {
            const MatrixXd slope = mass - tau * MatrixXd(dynamics.jacobian(next));
            next -= slope.partialPivLu().solve(mass * next - tau * dynamics.g(next) - known);
        }
        y.col(n) = next;
    }
    CHECK((y - solution.y).norm() <= promised_accuracy * y.norm());
}

bool takes_step(const SolveResult& result, StepKind kind) {
    return std::ranges::count(result.history, kind, &IterationRecord::step) > 0;
}

}  // namespace

TEST_CASE("random problems with bounds match a dense active-set solve, down to bang-bang controls") {
    for (int sample = 0; sample < samples(40); ++sample) {
        Random random(2500 + sample);
        const Problem problem = random_bounded_problem(random, random.decades(-7, 0));
        const Propagator fine =
            parse_propagator(random.pick({"ie-fdto:4", "ie-fdto:4", "radau2:2", "gauss2:2", "sdirk2:2"}));
        SolverSettings settings = {.intervals = random.pick({2, 3, 5, 9}), .fine = fine, .every_step = true};
        if (random.chance(0.3)) settings.outer.accelerate = Acceleration::krylov;
        const bool is_scaled = problem.control.size() > 0 && problem.observation.size() > 0 && random.chance(0.4);
        const Problem given =
            is_scaled ? with_scaled_states(problem, random_scales(random, problem.size(), 20)) : problem;
        INFO("sample ", sample, ", gamma ", problem.gamma, ", ", fine.name());

        const SolveResult result = solve_once(given, settings);
        const auto expected =
            solve_with_bounds(problem, std::get<Tableau>(fine.scheme), settings.intervals * fine.steps);
        CHECK_MESSAGE(result.converged(), result.message);
        if (!result.converged()) continue;
        CHECK_CLOSE(result.cost.value(), expected.cost, promised_accuracy);
        CHECK(std::abs(result.at_bound.value() - expected.at_bound) <= 0.03);
        if (fine.name() != "ie-fdto:4") continue;
        check_state_follows_controls(given, result.solution);
        const MatrixXd u = euler_controls(given, result.solution);
        CHECK((u - expected.stage_controls).norm() <= promised_accuracy * expected.stage_controls.norm());
    }
}

TEST_CASE("the non-linear path solves a linear problem with bounds as the linear one does, with any method") {
    for (int sample = 0; sample < samples(12); ++sample) {
        Random random(3500 + sample);
        const Problem problem = random_bounded_problem(random, random.decades(-4, 0));
        const SolverSettings settings = {
            .intervals = 4,
            .fine = parse_propagator(random.pick({"ie:5", "trap:4", "theta=0.7:4", "radau3:2", "lobatto3c2:3"})),
            .stop = {.rtol = 1e-10},
            .every_step = true};
        INFO("sample ", sample, ", gamma ", problem.gamma);
        const SolveResult linear = solve_once(problem, settings);
        const SolveResult nonlinear = solve_once(as_nonlinear(problem), settings);
        CHECK_MESSAGE(linear.converged(), linear.message);
        CHECK_MESSAGE(nonlinear.converged(), nonlinear.message);
        if (!linear.converged() || !nonlinear.converged()) continue;
        CHECK(distance(nonlinear.solution, linear.solution) < 1e-6);
        CHECK_CLOSE(nonlinear.cost.value(), linear.cost.value(), 1e-6);
        CHECK(nonlinear.at_bound == linear.at_bound);
    }
}

TEST_CASE("conjugate gradients on a field with bounds agree with dense factors") {
    // The same 32 steps are 576 control values in each of two intervals, or 144 in each of eight.
    for (const Objective objective : {Objective::tracking, Objective::combined}) {
        Problem problem = built_in_problem(built_in_entry("advection-diffusion"), {.grid = 6}, {objective, 1e-3});
        problem.bounds = constant_bounds(problem.size(), -40, 25);
        std::vector<SolveResult> results;
        for (const auto& [intervals, method] : {std::pair(2, "conjugate gradients"), {8, "dense factors"}}) {
            std::string explained;
            SolverSettings settings = {.intervals = intervals,
                                       .fine = implicit_euler(32 / intervals),
                                       .stop = {.rtol = 1e-10},
                                       .every_step = true};
            settings.process.on_plan = [&](const std::vector<Decision>& plan) { explained = plan.at(1).choice; };
            REQUIRE(results.emplace_back(solve_once(problem, settings)).converged());
            CHECK_MENTIONS(explained, method);
        }
        CHECK(distance(results[0].solution, results[1].solution) < 1e-7);
        CHECK_CLOSE(results[0].cost.value(), results[1].cost.value(), 1e-8);
        CHECK(results[0].at_bound > 0.2);
        CHECK(results[0].at_bound == results[1].at_bound);
    }
}

TEST_CASE("the controlled Van der Pol oscillator has its published optimum") {
    const Problem problem = van_der_pol();
    const SolveResult result = solve_once(problem, {.intervals = 20, .fine = parse_propagator("radau3:5")});
    REQUIRE(result.converged());
    CHECK(std::abs(2 * result.cost.value() - 2.86726) < 1e-5);
    CHECK(result.at_bound > 0);

    Problem with_jacobian = problem;
    with_jacobian.dynamics->jacobian = [](const VectorXd& y) -> SparseMatrix {
        return MatrixXd{{1 - y[1] * y[1], -2 * y[1] * y[0] - 1}, {1, 0}}.sparseView();
    };
    const SolveResult by_euler =
        solve_once(with_jacobian, {.intervals = 20, .fine = implicit_euler_fdto(5), .every_step = true});
    CHECK(by_euler.at_bound > 0);
    check_state_follows_controls(with_jacobian, by_euler.solution);
}

TEST_CASE("bang-bang controls are reached by active-set steps, with a continuation in gamma") {
    Problem problem = boundary_heat_problem(4, {Objective::tracking, 1e-3});
    problem.bounds = constant_bounds(4, -0.5, 0);
    const Propagator fine = implicit_euler_fdto(4);
    const SolveResult result = solve_once(problem, {.intervals = 4, .fine = fine});
    REQUIRE(result.converged());
    CHECK(takes_step(result, StepKind::active_set));
    CHECK(std::ranges::min(result.history, {}, &IterationRecord::strength).strength <= 0.1);
    CHECK(result.history.back().strength == 1);
    CHECK_CLOSE(result.cost.value(), solve_with_bounds(problem, std::get<Tableau>(fine.scheme), 16).cost,
                promised_accuracy);
}

TEST_CASE("a non-linear problem with bang-bang controls is reached from a larger gamma") {
    Problem problem = lotka_volterra_problem({Objective::tracking, 1e-7});
    problem.horizon = 6;
    problem.bounds = constant_bounds(2, -0.2, 0.2);
    const SolveResult result =
        solve_once(problem, {.intervals = 4, .fine = implicit_euler_fdto(4), .every_step = true});
    REQUIRE(result.converged());
    CHECK(takes_step(result, StepKind::larger_gamma));
    check_state_follows_controls(problem, result.solution);
}

TEST_CASE("an interval in which the state grows keeps its bounds") {
    for (const double least : {-16.0, -12.0, -1e3}) {
        Problem problem = scalar_problem(-10, {.gamma = 0.01});
        problem.y_init[0] = 1;
        problem.y_desired.values.setZero();
        problem.bounds = constant_bounds(1, least, HUGE_VAL);
        const SolveResult result = solve_once(problem, {.intervals = 2,
                                                        .fine = implicit_euler_fdto(40),
                                                        .coarse = parse_propagator("radau2:8"),
                                                        .outer = {Acceleration::automatic}});
        REQUIRE_MESSAGE(result.converged(), result.message);
        // Short intervals need no factor of all steps.
        const SolveResult expected = solve_once(
            problem,
            {.intervals = 80, .fine = implicit_euler_fdto(), .coarse = implicit_euler_fdto(), .stop = {.rtol = 1e-10}});
        CHECK_CLOSE(result.cost.value(), expected.cost.value(), promised_accuracy);
    }
}

TEST_CASE("bounds that are never reached change neither the iterates nor the local rate") {
    for (const Objective objective : {Objective::tracking, Objective::terminal, Objective::combined}) {
        Problem problem = built_in_problem(built_in_entry("heat"), {.grid = 4}, {objective});
        const SolverSettings settings = {.every_step = true};
        const SolveResult free = solve_once(problem, settings);
        const double rho = CoupledSystem(problem, {.fine = implicit_euler(10)}).rate(implicit_euler()).rho.value();
        problem.bounds = constant_bounds(problem.size(), -1e6, 1e6);
        const SolveResult bounded = solve_once(problem, settings);
        CHECK(bounded.at_bound == 0);
        CHECK(bounded.iterations() == free.iterations());
        CHECK(distance(bounded.solution, free.solution) < 1e-12);
        CHECK_CLOSE(rate_at_solution(problem, settings, bounded.solution).rho.value(), rho, 2e-3);
    }
}

TEST_CASE("equal bounds make a control a source, even where all other data are zero") {
    Problem problem = scalar_problem(2, {Objective::tracking});
    problem.y_init[0] = problem.y_desired.values(0) = 0;
    problem.bounds = constant_bounds(1, 3, 3);
    const SolveResult result = solve_once(problem, {.stop = {.rtol = 1e-12}});
    REQUIRE(result.converged());
    CHECK(result.at_bound == 1);
    CHECK_CLOSE(result.y_final_norm, 1.5 * (1 - std::pow(1 + 2 * 0.02, -100)), 1e-10);
    CHECK((problem.controls_of(result.solution.lambda).array() == 3).all());
}

TEST_CASE("a field keeps its bounds in other units of its states") {
    Random random(25);
    Problem problem = random_problem(random, {Objective::combined, true});
    problem.bounds = constant_bounds(problem.size(), -0.3, 0.2);
    const SolverSettings settings = {.intervals = 4, .fine = parse_propagator("ie-fdto:3"), .stop = {.rtol = 1e-11}};
    const VectorXd scales = random_scales(random, problem.size(), 25);
    SUBCASE("which the mass matrix makes up for") {
        problem.mass = sparse_diagonal(scales.cwiseAbs2());
        problem.k = scales.asDiagonal() * problem.k * scales.asDiagonal();
    }
    SUBCASE("which K alone shows") {
        problem.k = MatrixXd(MatrixXd(problem.k).triangularView<Eigen::Lower>()).sparseView();
        problem.k.coeffRef(3, 0) = 1e3;
        problem.mass = sparse_diagonal(Eigen::Vector4d(1, 2, 3, 4));
    }
    const SolveResult result = solve_once(problem, settings);
    REQUIRE(result.converged());
    CHECK_CLOSE(result.cost.value(),
                solve_with_bounds(problem, std::get<Tableau>(implicit_euler_fdto().scheme), 12).cost, 1e-7);
}

TEST_CASE("a Solver takes new bounds, and a projection keeps them") {
    Problem problem = boundary_heat_problem(12, {Objective::tracking, 1e-2});
    problem.bounds = constant_bounds(4, -1, 0);
    Solver solver(problem, {.stop = {.rtol = 1e-9}, .guess = {Initial::projected}});
    const double loose = solver.solve().cost.value();
    problem.bounds = constant_bounds(4, -0.2, 0);
    const SolveResult tight = solver.solve({.bounds = problem.bounds});
    CHECK(tight.iterations() <= 1);
    CHECK(tight.cost > loose);
    CHECK_CLOSE(tight.cost.value(), solve_once(problem, {.stop = {.rtol = 1e-9}}).cost.value(), 1e-7);

    CHECK_FAILS_WITH(solver.solve({.bounds = constant_bounds(4, 1, 0)}), "u_min is above u_max");
    CHECK_FAILS_WITH(Solver(boundary_heat_problem(4, {})).solve({.bounds = problem.bounds}), "without a finite bound");
}

TEST_CASE("bounds that cannot be met, or cannot be solved for, are refused") {
    const auto refusal = [](const std::function<void(Problem&, SolverSettings&)>& change) {
        Problem problem = built_in_problem(built_in_entry("heat"), {.grid = 3}, {});
        problem.bounds = constant_bounds(9, -1, 1);
        SolverSettings settings;
        change(problem, settings);
        return error_of([&] { (void)solve_once(problem, settings); });
    };
    const SparseMatrix full = (MatrixXd::Identity(9, 9).array() + 0.1).matrix().sparseView();
    const Trajectory peak = {{0, 1, 2}, VectorXd::Ones(9) * Eigen::RowVector3d(0, 2, 0)};
    CHECK_MENTIONS(refusal([&](Problem& p, auto&) { p.bounds.lower = peak; }), "above u_max for control 0 at t = 1");
    CHECK_MENTIONS(refusal([](Problem& p, auto&) { p.bounds.lower.values(2) = HUGE_VAL; }),
                   "u_min must be finite, or -inf");
    CHECK_MENTIONS(refusal([](Problem& p, auto&) { p.bounds.upper.values(2) = std::nan(""); }), "u_max must be finite");
    CHECK_MENTIONS(refusal([](Problem& p, auto&) { p.bounds = constant_bounds(2, 0, 1); }), "there are 9 controls");
    CHECK_MENTIONS(refusal([&](Problem& p, auto&) { p.weights.control = Weight::of(full); }), "lump");
    // The row sums of quadratic elements vanish, as these do.
    const SparseMatrix hollow = (MatrixXd::Identity(9, 9).array() - 0.11).matrix().sparseView();
    CHECK_MENTIONS(refusal([&](Problem& p, auto&) { p.mass = full; }), "the vector of its row sums");
    CHECK_MENTIONS(refusal([&](Problem& p, auto&) { p.mass = hollow; }), "giving its diagonal");
    CHECK_MENTIONS(refusal([](auto&, SolverSettings& s) { s.fine = exact(); }), "must take steps");
    CHECK_MENTIONS(refusal([](auto&, SolverSettings& s) { s.fine = BlackBox(); }), "black box");
    CHECK_MENTIONS(refusal([](auto&, SolverSettings& s) { s.subspace.kind = Subspace::generic; }), "subspace");
}

}  // namespace paraopt::testing
