#include "paraopt/coupled/forecast.hpp"

#include "paraopt/propagator/catalogue.hpp"
#include "solver/outer/run.hpp"
#include "solver/reduction/small_model.hpp"
#include "support/dense_space.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

void check_against_run(const Forecast& ahead, const SolveResult& run) {
    CHECK(ahead.converges() == run.converged());
    if (!run.converged()) return;
    CHECK(std::abs(ahead.iterations - run.iterations()) <= std::max<std::int64_t>(2, run.iterations() / 4));
    CHECK(std::abs(ahead.gmres_iterations - run.gmres_iterations()) <= 10 + run.gmres_iterations() / 2);
}

}  // namespace

TEST_CASE("property: a small model on a whole basis has the solution of its problem") {
    Random random(335);
    for (int sample = 0; sample < samples(30); ++sample) {
        INFO(sample);
        Problem problem = random_weighted_problem(random);
        if (sample % 3 == 0) {
            problem = random_system(random, {random.any_objective(), false, random.chance(0.5)});
            problem.bounds.upper = Trajectory::constant(Eigen::VectorXd::Constant(problem.controls(), 0.1));
        }
        const SolverSettings settings = {
            .intervals = 3, .fine = implicit_euler_fdto(2), .stop = {.rtol = 1e-11}, .outer = {Acceleration::krylov}};
        const OptimalitySystem system(problem, settings.intervals);
        Basis basis(system, system.size);
        basis.add(Eigen::MatrixXd::NullaryExpr(system.size, system.size, [&] { return random.uniform(-1, 1); }).eval());
        ProjectedMatrices projected;
        const SmallModel model(basis, projected);
        Solution found = run_solver(*set_up(model.problem, settings, Purpose::guess, SmallModel::setup())).solution;
        const Eigen::MatrixXd lift = basis.vectors() * model.modes;
        found.y = lift * found.y;
        found.lambda = system.adjoint_scale / model.adjoint_scale * lift * found.lambda;
        CHECK(distance(found, solve_once(problem, settings).solution) < 1e-6);
    }
}

TEST_CASE("property: a forecast from a small model has the iterations of the run") {
    Random random(336);
    for (int sample = 0; sample < samples(6); ++sample) {
        INFO(sample);
        const Problem problem = random_rod(random, 210);
        const SolverSettings settings = {.intervals = random.pick({4, 6}),
                                         .fine = implicit_euler_fdto(4),
                                         .coarse = parse_propagator(random.pick({"ie:1", "ie:2", "radau2"})),
                                         .stop = {.max_iterations = 60},
                                         .gmres = {random.pick({1e-4, 1e-2})},
                                         .outer = {random.pick({Acceleration::none, Acceleration::krylov})}};
        const Forecast ahead = forecast(problem, settings);
        CHECK(ahead.model_size < problem.size());
        check_against_run(ahead, solve_once(problem, settings));
    }
}

TEST_CASE("a forecast covers bounds, a projected guess, and a user's solver") {
    Problem problem = boundary_heat_problem(15);
    const SolverSettings settings = {.intervals = 4, .fine = implicit_euler_fdto(2), .outer = {Acceleration::krylov}};
    SUBCASE("bounds") { problem.bounds.lower = Trajectory::constant(Eigen::Vector4d::Constant(-0.2)); }
    SUBCASE("a user's solver") {
        problem.objective = Objective::terminal;  // which takes far fewer of its dense solves
        add_dense_space(problem, Hidden::k_and_mass);
    }
    SUBCASE("a projected guess") {
        SolverSettings projected = settings;
        projected.guess = {Initial::projected};
        CHECK(forecast(problem, projected).iterations == 0);
        CHECK(solve_once(problem, projected).iterations() == 0);
    }
    const Forecast ahead = forecast(problem, settings);
    CHECK(ahead.doubt == "");
    check_against_run(ahead, solve_once(problem, settings));
}

TEST_CASE("many bounded controls are sampled, and the forecast says so") {
    Problem problem = periodic_problem(heat, 17);
    problem.bounds.upper = Trajectory::constant(Eigen::VectorXd::Constant(problem.size(), 1));
    const SolverSettings settings = {.intervals = 3, .fine = implicit_euler_fdto(2)};
    const Forecast ahead = forecast(problem, settings);
    CHECK(ahead.converges());
    CHECK(ahead.doubt != "");
}

TEST_CASE("a small problem is its own model") {
    const Problem problem = boundary_heat_problem(4);
    const Forecast ahead = forecast(problem);
    const SolveResult run = solve_once(problem);
    CHECK(ahead.model_size == problem.size());
    CHECK(ahead.iterations == run.iterations());
    CHECK(ahead.gmres_iterations == run.gmres_iterations());
    CHECK(ahead.fine_sweeps == run.fine_sweeps);
    CHECK(forecast(problem, {.stop = {.max_iterations = 2}}).status == SolveStatus::iteration_limit);
}

TEST_CASE("ranks share the time and the memory, until each has one pack of intervals") {
    const SolverSettings settings = {.intervals = 16, .fine = implicit_euler(2), .outer = {Acceleration::krylov}};
    Problem problem = boundary_heat_problem(15, {Objective::terminal});
    Forecaster forecaster(problem, settings);
    const RunCost one = forecaster.forecast(settings, 1).cost;
    const Forecast many = forecaster.forecast(settings, 5000);
    CHECK((one.ranks == 1 && one.network_seconds == 0));
    CHECK((many.cost.ranks == 5000 && many.cost.network_seconds > 0));
    CHECK(many.cost.megabytes < one.megabytes);
    CHECK(many.cost.seconds - many.cost.network_seconds < one.seconds);
    CHECK(many.least_cost.processes <= settings.intervals);
    CHECK_FAILS_WITH(forecaster.forecast({.intervals = 8}), "keeps its intervals");
}

TEST_CASE("a non-linear problem has the forecast of its linearisation, and a black box has none") {
    Random random(337);
    const Problem linear = random_problem(random, {Objective::tracking});
    const Forecast ahead = forecast(as_nonlinear(linear));
    CHECK(ahead.is_linearised);
    CHECK_MENTIONS(ahead.doubt, "linearised");
    CHECK(ahead.iterations == forecast(linear).iterations);
    CHECK_FAILS_WITH(forecast(linear, {.fine = BlackBox()}), "black box");
}

}  // namespace paraopt::testing
