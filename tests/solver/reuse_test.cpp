// A Solver that is set up once, and solves many times.

#include "paraopt/propagator/catalogue.hpp"
#include "support/all_at_once.hpp"
#include "support/fields.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

/// Draws some new data, and puts them into the problem too.
SolveData draw_data(Random& random, Problem& problem) {
    const auto draw = [&](Eigen::Index rows, Eigen::Index columns) {
        return Eigen::MatrixXd(Eigen::MatrixXd::NullaryExpr(rows, columns, [&] { return random.uniform(-1, 1); }));
    };
    const auto trajectory = [&](Eigen::Index rows) {
        return random.chance(0.5) ? Trajectory::constant(draw(rows, 1))
                                  : Trajectory{{0, problem.horizon / 3, problem.horizon}, draw(rows, 3)};
    };
    SolveData data;
    if (random.chance(0.7)) data.y_init = problem.y_init = draw(problem.size(), 1);
    if (random.chance(0.5))
        data.source = problem.source = random.chance(0.3) ? Trajectory() : trajectory(problem.size());
    if (random.chance(0.4)) return data;
    if (problem.objective == Objective::tracking) data.y_desired = problem.y_desired = trajectory(problem.outputs());
    if (problem.objective == Objective::terminal) data.y_target = problem.y_target = draw(problem.outputs(), 1);
    return data;
}

SolveData in_scaled_states(SolveData data, const Problem& scaled) {
    if (data.y_init) data.y_init = scaled.y_init;
    if (data.source) data.source = scaled.source;
    return data;
}

}  // namespace

TEST_CASE("property: each solve with new data is the dense solution, in any units, and factorises nothing") {
    Random random(81);
    for (int sample = 0; sample < samples(30); ++sample) {
        Problem problem = random_system(random, {random.objective(), false, random.chance(0.3), random.decades(-2, 0)});
        const Eigen::VectorXd scales = random_scales(random, problem.size(), sample % 2 == 0 ? 0 : 20);
        const Propagator fine = parse_propagator(random.pick({"ie:3", "ie-fdto:3", "trap:3", "radau2:3"}));
        Solver solver(with_scaled_states(problem, scales), {.intervals = 4,
                                                            .fine = fine,
                                                            .stop = {.rtol = 1e-11},
                                                            .outer = {Acceleration::krylov},
                                                            .every_step = true});
        CHECK(solver.solve().factorisations > 0);
        for (int round = 0; round < 3; ++round) {
            INFO(sample, " ", round, " ", fine.name());
            const SolveData data = draw_data(random, problem);
            const SolveResult result = solver.solve(in_scaled_states(data, with_scaled_states(problem, scales)));
            REQUIRE(result.converged());
            CHECK(result.factorisations == 0);
            const Solution expected = solve_all_at_once(problem, fine.scheme, 12).solution;
            CHECK((scales.cwiseInverse().asDiagonal() * result.solution.y - expected.y).norm() <
                  1e-7 * expected.y.norm());
        }
    }
}

TEST_CASE("a later solve is that of a new solver, whatever the methods") {
    Random random(82);
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const std::vector<std::pair<Problem, SolverSettings>> cases = {
            {periodic_problem(heat, 3, {objective}), {.fine = exact()}},
            {periodic_problem(heat, 3, {objective}), {.coarse = exact()}},
            {periodic_problem(advection_diffusion, 4, {objective}), {.subspace = {Subspace::generic}}},
            {periodic_problem(heat, 4, {objective}), {.preconditioner = {.blocks = BlockMethod::black_box}}},
            {periodic_problem(heat, 11, {objective}), {.intervals = 4, .guess = {Initial::projected}}},
            {lotka_volterra_problem({objective}), {.intervals = 4}}};
        for (auto [problem, settings] : cases) {
            settings.stop.rtol = 1e-10;
            Solver solver(problem, settings);
            for (int round = 0; round < 4; ++round) {
                const SolveResult again = solver.solve(draw_data(random, problem));
                const SolveResult fresh = solve_once(problem, settings);
                REQUIRE(again.converged());
                CHECK(again.iterations() == fresh.iterations());
                CHECK(distance(again.solution, fresh.solution) < 1e-9);
                CHECK_CLOSE(again.cost.value(), fresh.cost.value(), 1e-9);
                const bool is_stepped = std::get<Propagator>(settings.fine) != exact() && !problem.dynamics;
                if (round > 0 && is_stepped) CHECK(again.factorisations == 0);
            }
        }
    }
}

TEST_CASE("a warm start from the last solution leaves nothing to do, and serves one solve alone") {
    Solver solver(periodic_problem(heat, 4));
    const SolveResult first = solver.solve();
    CHECK(solver.solve({.warm_start = first.solution}).iterations() < first.iterations() / 2);
    CHECK(solver.solve().residual() == first.residual());
}

TEST_CASE("bad data are refused, and leave the solver as it was") {
    Solver solver(periodic_problem(heat, 3));
    const double cost = solver.solve().cost.value();
    const Eigen::VectorXd ones = Eigen::VectorXd::Ones(9);
    CHECK_FAILS_WITH(solver.solve({.y_init = Eigen::VectorXd::Ones(4)}), "y_init has 4 components");
    CHECK_FAILS_WITH(solver.solve({.y_target = ones}), "tracking takes y_desired");
    CHECK_FAILS_WITH(solver.solve({.y_init = ones, .source = Trajectory::constant(ones * NAN)}), "must be finite");
    CHECK_FAILS_WITH(solver.solve({.y_init = ones, .warm_start = Solution()}), "the warm start");
    CHECK(solver.solve().cost == cost);
}

TEST_CASE("a failed run has its whole report in the message, which the next run does not inherit") {
    Solver solver(periodic_problem(heat, 3), {.stop = {.max_iterations = 1}});
    CHECK_MENTIONS(solver.solve().message, "did not converge: iteration-limit at iteration 1");
    const Eigen::VectorXd zero = Eigen::VectorXd::Zero(9);
    const SolveResult trivial = solver.solve({.y_init = zero, .y_desired = Trajectory::constant(zero)});
    CHECK(trivial.converged());
    CHECK(trivial.message.empty());
}

TEST_CASE("the fields of the settings are found with no list of them") {
    const SolverSettings settings = {.gmres = {.tol = 0.5, .max_iterations = 7}};
    CHECK(fields_of(settings.gmres) == std::tuple(0.5, 7));
    CHECK(&std::get<0>(fields_of(settings)) == &settings.intervals);
    CHECK(&std::get<12>(fields_of(settings)) == &settings.process);
}

}  // namespace paraopt::testing
