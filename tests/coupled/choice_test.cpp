// The choice of the coarse propagator, and all else that makes a run fast and sure.

#include "paraopt/analysis/cost_model.hpp"
#include "paraopt/coupled/coarse_choice.hpp"
#include "paraopt/coupled/fast.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/solver/built_in.hpp"
#include "paraopt/solver/solver.hpp"
#include "support/all_at_once.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

/// As `--fast` does it.
/// Lightly damped oscillators, with frequencies up to `fastest`.
Problem oscillators(Eigen::Index pairs, double fastest, Objective objective) {
    Eigen::MatrixXd k = 0.05 * Eigen::MatrixXd::Identity(2 * pairs, 2 * pairs);
    for (Eigen::Index i = 0; i < pairs; ++i) {
        k(2 * i, 2 * i + 1) = fastest * static_cast<double>(i + 1) / static_cast<double>(pairs);
        k(2 * i + 1, 2 * i) = -k(2 * i, 2 * i + 1);
    }
    const Eigen::VectorXd ones = Eigen::VectorXd::Ones(2 * pairs);
    return {.objective = objective,
            .k = k.sparseView(),
            .y_init = ones,
            .y_target = -ones,
            .y_desired = Trajectory::constant(-ones)};
}

}  // namespace

TEST_CASE("the fast way solves every random problem, in any units, and for any gamma") {
    for (int sample = 0; sample < samples(40); ++sample) {
        Random random(2600 + sample);
        const ProblemShape shape = {random.any_objective(), random.chance(0.3), random.chance(0.3),
                                    random.decades(-7, 1)};
        const int kind = random.pick({0, 1, 2});
        Problem problem = kind == 0   ? random_system(random, shape)
                          : kind == 1 ? random_problem(random, shape)
                                      : random_weighted_problem(random);
        problem.gamma = shape.gamma;
        const Propagator fine = parse_propagator(random.pick({"ie:3", "ie-fdto:3", "trap:3", "radau2:2", "sdirk2:2"}));
        const SolverSettings settings = {.intervals = random.pick({2, 3, 5}), .fine = fine, .every_step = true};
        const Eigen::VectorXd scales = random_scales(random, problem.size(), kind == 0 ? 20 : 0);
        const Problem given = kind == 0 ? with_scaled_states(problem, scales) : problem;
        INFO("sample ", sample, ", gamma ", problem.gamma, ", ", fine.name());

        const SolveResult result = solve_fast(given, settings);
        CHECK_MESSAGE(result.converged(), result.message);
        const Solution expected = solve_all_at_once(problem, fine.scheme, settings.intervals * fine.steps).solution;
        const Eigen::MatrixXd u = problem.controls_of(expected.lambda);
        CHECK((given.controls_of(result.solution.lambda) - u).norm() <= promised_accuracy * u.norm());
    }
}

TEST_CASE("automatic acceleration converges where plain ParaOpt does not, and says what it took") {
    const Problem problem = oscillators(4, 30, Objective::tracking);
    SolverSettings settings = {.intervals = 12, .fine = parse_propagator("radau3:6")};
    CHECK(!solve_once(problem, settings).converged());
    settings.outer.accelerate = Acceleration::automatic;
    const SolveResult result = solve_once(problem, settings);
    CHECK(result.converged());
    REQUIRE(result.fallbacks.size() == 2);
    CHECK(result.fallbacks[0].choice == "flexible GMRES");
    CHECK_MENTIONS(result.fallbacks[1].choice, "dense elimination");
    CHECK(solve_once(periodic_problem(heat, 4), settings).fallbacks.empty());
}

TEST_CASE("the choice follows oscillations, and stays cheap for a diffusion") {
    SolverSettings settings = {.intervals = 16, .fine = parse_propagator("radau3:10"), .outer = {Acceleration::krylov}};
    const Problem waves = oscillators(13, 60, Objective::tracking);
    const CoarseChoice choice = choose_coarse(waves, settings);
    CHECK_MENTIONS(choice.reason, "iterations");
    CHECK(parse_propagator(choice.coarse.name()) == choice.coarse);
    settings.coarse = choice.coarse;
    CHECK(solve_once(waves, settings).iterations() <= 6);
    CHECK(propagation_cost(
              choose_coarse(periodic_problem(heat, 40, {Objective::terminal}), {.intervals = 32}).coarse) <= 2);
    CHECK_FAILS_WITH(choose_coarse({}, {}), "y_init is empty");
}

TEST_CASE("a long run on a symmetric K gets a tuned tableau, whose name gives it back") {
    const Propagator coarse = choose_coarse(periodic_problem(heat, 24), {.intervals = 4096, .process = {1}}).coarse;
    CHECK(parse_propagator(coarse.name()) == coarse);
    CHECK_MENTIONS(coarse.name(), "tableau=");
    const Tableau radau2 = std::get<Tableau>(parse_propagator("radau2").scheme);
    CHECK(written_out(radau2) == "tableau=0.416666667/-0.0833333333/0.75/0.25/0.75/0.25");
    CHECK(parse_propagator("tableau=1/1:4") == implicit_euler_fdto(4));
    CHECK_FAILS_WITH(parse_propagator("tableau=1/2/3"), "got 3");
    CHECK_FAILS_WITH(parse_propagator("tableau=1/x"), "expected a number");
}

TEST_CASE("a dense coarse propagator, made from one step, is the one that takes all steps") {
    for (const Objective objective : {Objective::tracking, Objective::terminal}) {
        Problem problem = oscillators(12, 20, objective);
        problem.k += Eigen::MatrixXd::Constant(24, 24, 0.01).sparseView();
        for (const char* name : {"ie:11", "radau2:5", "trap:13"}) {
            const Propagator coarse = parse_propagator(name);
            TestRun run(problem, {.intervals = 3, .fine = coarse, .coarse = coarse});
            REQUIRE(run.parts.plan.coarse.method.value == IntervalMethod::dense_steps);
            CHECK((dense_matrix_of(*run.parts.coarse, 24) - dense_matrix_of(*run.parts.fine, 24)).norm() < 1e-11);
        }
    }
}

TEST_CASE("a structure with few controls gets a coarse propagator that follows its fast modes") {
    const Eigen::Index pairs = 40;
    Problem problem = oscillators(pairs, 60, Objective::tracking);
    problem.horizon = 10;
    problem.control = Eigen::VectorXd::Ones(2 * pairs).sparseView();
    problem.observation = problem.control.transpose();
    problem.y_desired = Trajectory::constant(Eigen::VectorXd::Zero(1));
    for (const double gamma : {1.0, 1e-3}) {
        problem.gamma = gamma;
        const SolveResult result = solve_fast(problem, {.intervals = 16, .fine = parse_propagator("radau3:20")});
        CHECK(result.solved_by == "krylov");
        CHECK(result.iterations() <= 15);
    }
}

}  // namespace paraopt::testing
