#include "paraopt/propagator/catalogue.hpp"
#include "support/all_at_once.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

Eigen::MatrixXd random_entries(Random& random, Eigen::Index rows, Eigen::Index columns) {
    return Eigen::MatrixXd::NullaryExpr(rows, columns, [&] { return random.uniform(-1, 1); });
}

/// The lowest five bits of `kind` say whether it has B, C, f and M, and whether it tracks.
Problem random_system(Random& random, unsigned kind) {
    const auto has = [&](unsigned bit) { return (kind >> bit & 1U) != 0; };
    Problem problem =
        random_problem(random, {has(4) ? Objective::tracking : Objective::terminal, random.chance(0.3), has(3)});
    if (has(0)) problem.control = random_entries(random, 4, random.pick({1, 2, 5})).sparseView();
    if (has(1)) problem.observation = random_entries(random, random.pick({1, 3, 5}), 4).sparseView();
    if (has(2)) problem.source = {{0, 0.625, 1.5}, random_entries(random, 4, 3)};
    problem.y_target = random_entries(random, problem.outputs(), 1);
    problem.y_desired.values = random_entries(random, problem.outputs(), 4);
    return problem;
}

constexpr unsigned system_kinds = 32;
constexpr unsigned with_b_and_c = 3;

SolveOptions tight_options(const Propagator& fine) {
    return {.intervals = 3, .fine = fine, .every_step = true, .rtol = 1e-11, .accelerate = Acceleration::krylov};
}

/// A chain of masses and lightly damped springs, pushed at one end and watched at the other.
Problem spring_chain(Objective objective) {
    constexpr Eigen::Index masses = 6;
    Eigen::MatrixXd k = Eigen::MatrixXd::Zero(2 * masses, 2 * masses);
    for (Eigen::Index i = 0; i < masses; ++i) {
        k(i, masses + i) = -1;
        k(masses + i, masses + i) = 0.05;
        k(masses + i, i) = 60;
        if (i > 0) k(masses + i, i - 1) = k(masses + i - 1, i) = -30;
    }
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(2 * masses, 2 * masses);
    return {.objective = objective,
            .k = k.sparseView(),
            .gamma = 1e-4,
            .horizon = 8,
            .y_init = Eigen::VectorXd::Ones(2 * masses),
            .y_target = Eigen::VectorXd::Ones(1),
            .y_desired = Trajectory::constant(Eigen::VectorXd::Ones(1)),
            .control = identity.rightCols(1).sparseView(),
            .observation = identity.topRows(1).sparseView()};
}

}  // namespace

TEST_CASE("every method, with any of B, C, f and M, matches the all-at-once solve") {
    Random random(121);
    for (int sample = 0; sample < samples(128); ++sample) {
        const Problem problem = random_system(random, sample % system_kinds);
        SolveOptions options = tight_options(random.method(random.pick({1, 2, 3})));
        const auto& fine = std::get<Propagator>(options.fine);
        options.coarse =
            parse_propagator(random.pick({"ie:1", "ie:1", "ie-fdto:1", "ie:2", "radau2:1", "trap:1", "exact"}));
        options.precond = random.pick({Precond::automatic, Precond::general, Precond::none});
        options.block_solver = random.pick({BlockMethod::automatic, BlockMethod::direct, BlockMethod::black_box});
        options.threads = random.pick({1, 2});
        INFO(sample, " ", fine.name(), " against ", std::get<Propagator>(options.coarse).name());
        const SolveResult result = solve(problem, options);
        REQUIRE(result.converged());
        CHECK(distance(result.solution, solve_all_at_once(problem, fine.scheme, 3 * fine.steps).solution) < 1e-8);
    }
}

TEST_CASE("exact is the limit of many steps, in the solution and in the cost") {
    Random random(122);
    for (unsigned kind = 0; kind < system_kinds; ++kind) {
        INFO(kind);
        const Problem problem = random_system(random, kind);
        SolveOptions options = tight_options(exact());
        options.every_step = false;
        const SolveResult found = solve(problem, options);
        options.fine = parse_propagator("radau3:80");
        const SolveResult expected = solve(problem, options);
        CHECK(distance(found.solution, expected.solution) < 1e-8);
        CHECK_CLOSE(found.cost.value(), expected.cost.value(), 1e-8);
    }
}

TEST_CASE("for the FDTO methods, the cost is that of the controls, and is stationary") {
    Random random(123);
    for (int sample = 0; sample < samples(32); ++sample) {
        const Problem problem = random_system(random, sample % system_kinds);
        const Propagator fine =
            parse_propagator(random.pick({"ie-fdto:2", "midpoint:2", "sdirk2:2", "radau2:1", "gauss2:2"}));
        INFO(sample, " ", fine.name());
        const auto& tableau = std::get<Tableau>(fine.scheme);
        const Eigen::MatrixXd best = solve_all_at_once(problem, tableau, 3 * fine.steps).stage_controls;
        const Eigen::MatrixXd step = 1e-2 * random_entries(random, best.rows(), best.cols());
        const double cost = solve(problem, tight_options(fine)).cost.value();
        const double rise_ahead = cost_of_controls(problem, tableau, best + step) - cost;
        const double rise_behind = cost_of_controls(problem, tableau, best - step) - cost;
        CHECK_CLOSE(cost, cost_of_controls(problem, tableau, best), 1e-8);
        CHECK(rise_ahead > 0);
        CHECK_CLOSE(rise_ahead, rise_behind, 1e-6);
    }
}

TEST_CASE("the preconditioners leave the outer iteration as it is, and shorten GMRES") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = boundary_heat_problem(6, {objective});
        const SolveResult plain = solve(problem, {.intervals = 40, .precond = Precond::none, .gmres_tol = 1e-8});
        for (const Precond precond : {Precond::automatic, Precond::general}) {
            const SolveResult result = solve(problem, {.intervals = 40, .precond = precond, .gmres_tol = 1e-8});
            CHECK(result.converged());
            CHECK(result.iterations() == plain.iterations());
            CHECK(3 * result.gmres_iterations() < plain.gmres_iterations());
        }
    }
}

TEST_CASE("the units of the controls and of the outputs do not matter") {
    Random random(124);
    for (int sample = 0; sample < samples(24); ++sample) {
        const Problem problem =
            random_system(random, (4 * sample + random.pick({1U, 2U, with_b_and_c})) % system_kinds);
        const SolveOptions options = {.intervals = 6,
                                      .accelerate = random.pick({Acceleration::none, Acceleration::krylov})};
        const SolveResult expected = solve(problem, options);
        for (const double scale : {1e-6, 1e6, random.decades(-6, 6)}) {
            INFO(sample, " ", scale);
            Problem scaled = problem;
            scaled.gamma *= scale * scale;
            if (problem.observation.size() == 0 || (problem.control.size() > 0 && random.chance(0.5))) {
                scaled.control *= scale;
            } else {
                scaled.observation *= scale;
                scaled.y_target *= scale;
                scaled.y_desired.values *= scale;
            }
            const SolveResult result = solve(scaled, options);
            CHECK(result.status == expected.status);
            CHECK(std::abs(result.iterations() - expected.iterations()) <= 2);
            CHECK(result.solution.y.isApprox(expected.solution.y, 1e-6));
        }
    }
}

TEST_CASE("the Krylov iteration solves an oscillator on which plain ParaOpt fails, also in little memory") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = spring_chain(objective);
        SolveOptions options = {
            .intervals = 8, .fine = parse_propagator("midpoint:2"), .every_step = true, .rtol = 1e-10};
        CHECK(!solve(problem, options).converged());
        options.accelerate = Acceleration::krylov;
        const SolveResult result = solve(problem, options);
        CHECK(result.converged());
        CHECK(distance(result.solution,
                       solve_all_at_once(problem, std::get<Propagator>(options.fine).scheme, 16).solution) < 1e-6);
    }
    SolveOptions options = {.rtol = 1e-10, .accelerate = Acceleration::krylov};
    const SolveResult roomy = solve(boundary_heat_problem(8), options);
    options.krylov_megabytes = 0.1;
    const SolveResult restarted = solve(boundary_heat_problem(8), options);
    CHECK(restarted.converged());
    CHECK(restarted.iterations() > roomy.iterations());
    CHECK(distance(restarted.solution, roomy.solution) < 1e-8);
}

TEST_CASE("a residual that grows for a while before it falls is not called diverged") {
    // Along a chain with strong one-way coupling, the error passes through each component in turn.
    Problem problem = {.objective = Objective::terminal, .gamma = 1e12, .horizon = 12};
    constexpr Eigen::Index size = 8;
    Eigen::MatrixXd k = Eigen::MatrixXd::Identity(size, size);
    k.diagonal(-1).setConstant(-8);
    problem.k = k.sparseView();
    problem.y_init = Eigen::VectorXd::Unit(size, 0);
    problem.y_target = Eigen::VectorXd::Zero(size);
    problem.control = problem.y_init.sparseView();
    const SolveResult result = solve(problem, {.intervals = 12, .tol = 1e-4, .gmres_tol = 1e-10});
    CHECK(result.converged());
    CHECK(std::ranges::max(result.history, {}, &IterationRecord::residual).residual > 1e2 * result.history[0].residual);
}

TEST_CASE("controls, outputs and trajectories check their sizes") {
    Random random(30);
    Problem problem = random_problem(random, {Objective::tracking});
    const std::vector<double> times = {0, 1};
    CHECK_FAILS_WITH(problem.controls_at(times, Eigen::MatrixXd::Ones(3, 2)), "lambda has 3 rows");
    CHECK_FAILS_WITH(problem.outputs_of(Eigen::MatrixXd::Ones(5, 2)), "y has 5 rows");
    problem.bounds.lower = Trajectory::constant(Eigen::VectorXd::Zero(3));
    CHECK_FAILS_WITH(problem.controls_at(times, Eigen::MatrixXd::Ones(4, 2)), "each of the 4 controls");
    CHECK_FAILS_WITH(problem.controls_at(times, Eigen::MatrixXd::Ones(4, 3)), "time");
    CHECK_FAILS_WITH(Trajectory().at(0), "empty trajectory");
    CHECK_FAILS_WITH((Trajectory{times, Eigen::MatrixXd::Ones(4, 1)}.at(1)), "one time for each sample");
}

TEST_CASE("a system that does not fit together is refused") {
    Random random(125);
    Problem problem = random_system(random, with_b_and_c);
    problem.control = random_entries(random, 2, 4).sparseView();
    CHECK_FAILS_WITH(solve(problem), "B is 2x4, but K is 4x4; its transpose would fit");
    problem = random_system(random, with_b_and_c);
    problem.y_target = Eigen::Vector4d::Ones();
    CHECK_FAILS_WITH(solve(problem), "y_target has 4 components, but C has");
}

}  // namespace paraopt::testing
