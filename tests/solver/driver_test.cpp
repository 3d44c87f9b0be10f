// What a run says of itself, and that the error estimate stays out of it.

#include <atomic>

#include "paraopt/coupled/fast.hpp"
#include "paraopt/error.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "solver/coarse/control_elimination.hpp"
#include "solver/propagation/bounded/bounded_solver.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

Problem within_limit(double limit, Problem problem) {
    const Eigen::VectorXd ones = Eigen::VectorXd::Ones(problem.controls());
    problem.bounds = {Trajectory::constant(-limit * ones), Trajectory::constant(limit * ones)};
    return problem;
}

double sweeps_an_iteration(const SolveResult& result) {
    return result.fine_sweeps / static_cast<double>(result.iterations() + 1);
}

}  // namespace

TEST_CASE("a run names the methods that moved its iterate, and bills them to themselves") {
    const Problem problem = periodic_problem(heat, 12);
    const SolveResult plain = solve_once(problem);
    CHECK(plain.solved_by == "paraopt");
    CHECK(plain.method_timings.projection + plain.method_timings.descent + plain.method_timings.elimination == 0);
    CHECK(plain.method_timings.estimate > 0);
    CHECK(solve_once(problem, {}, plain.solution).solved_by == "guess");

    const SolveResult accelerated = solve_once(problem, {.outer = {Acceleration::krylov}});
    CHECK(accelerated.solved_by == "krylov");
    CHECK(accelerated.history.back().step == StepKind::krylov);

    const SolveResult fast = solve_fast(problem);
    CHECK(fast.solved_by == "projection");
    CHECK(fast.method_timings.projection > 0);
    CHECK_CLOSE(fast.cost.value(), plain.cost.value(), 1e-6);
    CHECK(Solver(problem, fast_settings(problem)).solve().solved_by == "projection");

    const SolveResult hard =
        solve_once(boundary_heat_problem(4, {.gamma = 1e-7}), {.outer = {Acceleration::automatic}});
    CHECK(hard.solved_by == "krylov+elimination");
    CHECK(hard.method_timings.elimination > 0);
    CHECK(hard.fine_sweeps > 2 * 16 + static_cast<double>(hard.iterations()));

    const SolveResult cold = solve_once(lotka_volterra_problem({.horizon = 20}), {.intervals = 20});
    CHECK(cold.solved_by.starts_with("descent+"));
    CHECK(cold.method_timings.descent > 0);
}

TEST_CASE("fine_sweeps counts the calls of a black box, and the estimate adds few") {
    const Eigen::ArrayXd phi = (-Eigen::ArrayXd::LinSpaced(20, 0.1, 3)).exp();
    Problem problem = {.objective = Objective::terminal, .gamma = 1, .horizon = 16};
    problem.k = Eigen::MatrixXd((-phi.log()).matrix().asDiagonal()).sparseView();
    problem.y_init = problem.y_target = Eigen::VectorXd::Ones(20);
    std::atomic<int> calls = 0;
    const BlackBox box = {
        [&](std::int64_t, const Eigen::VectorXd& y, const Eigen::VectorXd& lambda) -> Eigen::VectorXd {
            ++calls;
            return phi * y.array() + (1 - phi * phi) / (2 * phi.log()) * lambda.array();
        },
        [&](std::int64_t, const Eigen::VectorXd&, const Eigen::VectorXd& lambda) -> Eigen::VectorXd {
            return phi * lambda.array();
        }};
    SolverSettings settings = {.intervals = 16, .fine = box};
    const SolveResult result = solve_once(problem, settings);
    CHECK(result.converged());
    CHECK(std::abs(result.fine_sweeps - calls / 16.0) < 0.1);
    CHECK(sweeps_an_iteration(result) <= 1.3);

    settings.stop.estimate = Estimate::none;
    CHECK_THROWS_WITH_AS((void)solve_once(problem, settings), doctest::Contains("needs tol or rtol"), Error);
    settings.stop.tol = result.tol;
    const SolveResult bare = solve_once(problem, settings);
    CHECK(!bare.error_estimate);
    CHECK(bare.fine_sweeps == static_cast<double>(bare.iterations() + 1));
}

TEST_CASE("the estimate has about one digit, costs few sweeps, and leaves the run as it would be without it") {
    for (int sample = 0; sample < samples(40); ++sample) {
        Random random(3100 + sample);
        const Objective objective = random.pick({Objective::tracking, Objective::terminal, Objective::combined});
        const Problem problem =
            random_problem(random, {objective, random.chance(0.5), random.chance(0.5), random.decades(-3, 0)});
        SolverSettings settings = {.intervals = random.pick({4, 9, 16}),
                                   .coarse = implicit_euler(2),
                                   .outer = {random.pick({Acceleration::none, Acceleration::krylov})}};
        INFO("sample ", sample);
        const SolveResult result = solve_once(problem, settings);
        REQUIRE(result.converged());
        settings.stop = {.tol = result.tol * (1 + 1e-12), .estimate = Estimate::none};
        const SolveResult bare = solve_once(problem, settings);
        CHECK(bare.iterations() == result.iterations());
        if (result.solved_by == "paraopt") CHECK(bare.solution.lambda == result.solution.lambda);

        settings.stop = {.rtol = 1e-6};
        const SolveResult loose = solve_once(problem, settings);
        CHECK(sweeps_an_iteration(loose) <= 1.5);
        settings.stop = {.rtol = 1e-12};
        const double error = distance(loose.solution, solve_once(problem, settings).solution);
        CHECK(loose.error_estimate.value() > error / 10);
    }
}

TEST_CASE("an estimate that takes the elimination leaves the later steps to ParaOpt") {
    Problem problem = {.objective = Objective::terminal, .gamma = 1e-4};
    problem.k = Eigen::MatrixXd{{30, 2, 1}, {0, 100, -3}, {0, 0, 100}}.sparseView();
    problem.y_init = Eigen::VectorXd::Ones(3);
    problem.y_target = Eigen::VectorXd::Zero(3);
    SolverSettings settings = {.intervals = 16, .outer = {Acceleration::automatic}};
    const SolveResult result = solve_once(problem, settings);
    settings.stop.tol = result.tol;
    const SolveResult bare = solve_once(problem, settings);
    CHECK(result.solved_by == "paraopt");
    CHECK(result.iterations() == bare.iterations());
    CHECK(result.residual() == bare.residual());
}

TEST_CASE(
    "with Krylov acceleration the residual does not rise, and one iteration more than plain ParaOpt is the most") {
    for (int sample = 0; sample < samples(12); ++sample) {
        Random random(3200 + sample);
        const Problem problem = periodic_problem(
            random.pick({heat, advection_diffusion}), random.pick({6, 12}),
            {random.pick({Objective::tracking, Objective::terminal, Objective::combined}), random.decades(-3, 0)});
        SolverSettings settings = {.intervals = random.pick({8, 32}),
                                   .stop = {.tol = random.decades(-8, -4)},
                                   .guess = {random.pick({Initial::zero, Initial::random})}};
        INFO("sample ", sample);
        const SolveResult plain = solve_once(problem, settings);
        settings.outer.accelerate = Acceleration::krylov;
        const SolveResult krylov = solve_once(problem, settings);
        CHECK(krylov.converged());
        CHECK(krylov.iterations() <= plain.iterations() + 1);
        CHECK(std::ranges::is_sorted(krylov.history, std::greater(), &IterationRecord::residual));
    }
}

TEST_CASE("the elimination in the controls solves with the Jacobian of the held problem") {
    for (int sample = 0; sample < samples(24); ++sample) {
        Random random(3300 + sample);
        const Objective objective = random.pick({Objective::tracking, Objective::terminal, Objective::combined});
        Problem problem = random_system(random, {objective, false, random.chance(0.5), random.decades(-3, 0)});
        if (random.chance(0.5)) problem = with_scaled_states(problem, random_scales(random, problem.size(), 20));
        // With one stage, the shares of the steps say all that there is to know of the active set.
        const Propagator method = parse_propagator(random.pick({"ie:3", "ie-fdto:2", "midpoint:2"}));
        SolverParts parts(within_limit(0.1, problem),
                          {.intervals = random.pick({2, 9}), .fine = method, .coarse = method});
        parts.build();
        INFO("sample ", sample);
        ControlElimination elimination(parts.system, parts.matching, method, parts.communicator);
        if (!elimination.is_sound()) continue;
        States x(2 * parts.system.size, parts.matching.interface_count());
        for (double& value : x.reshaped()) value = random.uniform(-1, 1) * random.decades(-3, 0);
        States ends;
        States f;
        parts.matching.evaluate(*parts.fine, {}, x, ends, f);
        parts.bounded->hold_active();
        elimination.set_free_shares(parts.bounded->free_shares(method.steps));
        parts.matching.evaluate(*parts.fine, {.terms = Terms::linear}, x, ends, f);
        States rest = x;
        elimination.subtract_solution(f, rest);
        CHECK(rest.norm() < 1e-6 * x.norm());
    }
}

TEST_CASE("with a few saturated controls, an active-set step takes few Krylov steps") {
    const SolverSettings settings = {
        .intervals = 32, .fine = implicit_euler_fdto(20), .stop = {.rtol = 1e-10}, .outer = {Acceleration::krylov}};
    const SolveResult result = solve_once(within_limit(0.2, boundary_heat_problem(10)), settings);
    CHECK(result.converged());
    CHECK(result.solved_by == "active-set+elimination");
    CHECK(result.fine_sweeps < 7 * solve_once(boundary_heat_problem(10), settings).fine_sweeps);
    CHECK(solve_once(within_limit(1e3, boundary_heat_problem(10)), settings).solved_by == "active-set");
}

TEST_CASE("with a tiny gamma, the estimate sees an error that shows in the cost alone") {
    for (const Objective objective : {Objective::tracking, Objective::terminal, Objective::combined}) {
        for (const double gamma : {1e-6, 1e-8, 1e-10}) {
            // The built-in data grow as 1/γ, and beside such data this cost would count as zero.
            Problem problem = periodic_problem(heat, 6, {objective});
            problem.gamma = gamma;
            SolverSettings settings = {.stop = {.rtol = 1e-14}, .outer = {Acceleration::krylov}};
            const double cost = solve_once(problem, settings).cost.value();
            for (const double rtol : {1e-4, 1e-7}) {
                INFO("gamma ", gamma, ", rtol ", rtol);
                settings.stop.rtol = rtol;
                const SolveResult result = solve_once(problem, settings);
                CHECK(std::abs(result.cost.value() / cost - 1) < 10 * result.error_estimate.value());
            }
        }
    }
}

}  // namespace paraopt::testing
