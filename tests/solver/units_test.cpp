// The answer must not depend on the units of the states, or on how small γ is.

#include "solver/problem/units.hpp"

#include "paraopt/propagator/catalogue.hpp"
#include "support/all_at_once.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

/// The larger of the relative errors of the controls and of the outputs, at their worst time.
double signal_error(const Problem& problem, const Solution& found, const Problem& original, const Solution& expected) {
    const auto relative = [](const Eigen::MatrixXd& values, const Eigen::MatrixXd& right) {
        return (values - right).colwise().norm().maxCoeff() / right.colwise().norm().maxCoeff();
    };
    return std::max(relative(problem.controls_of(found.lambda), original.controls_of(expected.lambda)),
                    relative(problem.outputs_of(found.y), original.outputs_of(expected.y)));
}

/// The greatest ratio of two scales.
double spread_of(const Eigen::VectorXd& scales) { return scales.maxCoeff() / scales.minCoeff(); }

}  // namespace

TEST_CASE("a converged run has the controls, outputs and cost of a dense solve, in any units and for any γ") {
    Random random(190);
    int accelerated_failures = 0;
    const int count = samples(80);
    for (int sample = 0; sample < count; ++sample) {
        const Problem problem =
            random_system(random, {random.objective(), false, random.chance(0.2), random.decades(-10, 1)});
        const Problem scaled = with_scaled_states(problem, random_scales(random, problem.size(), 20));
        const Propagator fine = parse_propagator(random.pick({"ie-fdto:3", "radau2:2"}));
        const SolveOptions options = {.intervals = random.pick({2, 3, 5}),
                                      .fine = fine,
                                      .every_step = true,
                                      .accelerate = random.pick({Acceleration::none, Acceleration::krylov})};
        const SolveResult result = solve(scaled, options);
        if (!result.converged() && options.accelerate == Acceleration::krylov) ++accelerated_failures;
        if (!result.converged()) continue;
        INFO("sample ", sample, ", gamma ", problem.gamma);
        const AllAtOnce expected = solve_all_at_once(problem, fine.scheme, options.intervals * fine.steps);
        const double error = signal_error(scaled, result.solution, problem, expected.solution);
        CHECK(error <= promised_accuracy);
        CHECK(error <= 2 * result.error_estimate.value() + 1e-4);  // the dense solve has rounding too
        CHECK_CLOSE(result.cost.value(),
                    cost_of_controls(problem, std::get<Tableau>(fine.scheme), expected.stage_controls),
                    promised_accuracy);
    }
    CHECK(accelerated_failures <= count / 40);
}

TEST_CASE("the estimate follows the true error of a loose tolerance, and a large problem's bound lies above it") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        for (const int grid : {4, 24}) {
            const Problem problem = periodic_problem(advection_diffusion, grid, {objective});
            const Solution expected = solve(problem, {.rtol = 1e-11}).solution;
            for (const double rtol : {1e-2, 1e-4, 1e-7}) {
                const SolveResult result = solve(problem, {.rtol = rtol});
                const double error = signal_error(problem, result.solution, problem, expected);
                CHECK(result.error_estimate.value() >= 0.9 * error);
                CHECK(result.error_estimate.value() <= std::max(10 * error, grid == 4 ? 0 : doubtful_accuracy));
            }
        }
    }
}

TEST_CASE("a control or a solution that is zero does not keep a run from converging") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        Problem at_rest = scalar_problem(0, {objective});
        at_rest.y_target = at_rest.y_init;
        at_rest.y_desired = Trajectory::constant(at_rest.y_init);
        CHECK(solve(at_rest).converged());
        at_rest.y_init.setZero();
        at_rest.y_target.setZero();
        at_rest.y_desired.values.setZero();
        CHECK(solve(at_rest).error_estimate == 0.0);
        CHECK(solve(at_rest, {.initial = Initial::random}).converged());
    }
}

TEST_CASE("a well-scaled problem keeps its units") {
    CHECK(!balanced_units(periodic_problem(advection_diffusion, 8)));
    CHECK(!balanced_units(boundary_heat_problem(8)));
    CHECK(!balanced_units(lotka_volterra_problem()));
    // Transport along a long chain. Evening out its links would spread the scales over a hundred decades.
    constexpr int size = 400;
    Problem transport = {.k = SparseMatrix(size, size), .y_init = Eigen::VectorXd::Zero(size)};
    for (int i = 0; i < size; ++i) {
        transport.k.insert(i, i) = 400;
        if (i > 0) transport.k.insert(i, i - 1) = -300;
        if (i + 1 < size) transport.k.insert(i, i + 1) = -100;
    }
    transport.control = Eigen::MatrixXd::Identity(size, 1).sparseView();
    transport.observation = Eigen::RowVectorXd::Unit(size, size - 1).sparseView();
    CHECK(!balanced_units(transport));
    Random random(195);
    const Eigen::VectorXd scales = random_scales(random, size, 20);
    const Units found = balanced_units(with_scaled_states(transport, scales)).value();
    CHECK(spread_of(found.state.cwiseQuotient(scales)) < std::sqrt(spread_of(scales)));
}

TEST_CASE("balancing changes no answer where B or C is absent, with a warm start, or with a diagonal mass matrix") {
    const Eigen::Matrix2d stiff_spring{{0, -1}, {1e6, 100}};
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        for (const int variant : {0, 1, 2, 3}) {
            Problem problem = {.objective = objective,
                               .k = stiff_spring.sparseView(),
                               .horizon = 0.01,
                               .y_init = Eigen::Vector2d(1, 0),
                               .y_target = Eigen::Vector2d(0.5, 2),
                               .y_desired = Trajectory::constant(Eigen::Vector2d(0.5, 2))};
            if (variant == 1) problem.control = Eigen::Vector2d(0, 1).sparseView();
            if (variant >= 2) problem.mass = Eigen::Matrix2d{{0.5, 0}, {0, variant == 2 ? 3 : 3e6}}.sparseView();
            INFO("variant ", variant);
            CHECK(balanced_units(problem));
            SolveOptions options = {.intervals = 3,
                                    .fine = implicit_euler(4),
                                    .every_step = true,
                                    .rtol = 1e-11,
                                    .accelerate = Acceleration::krylov};
            const SolveResult result = solve(problem, options);
            const Solution expected = solve_all_at_once(problem, implicit_euler().scheme, 12).solution;
            CHECK(signal_error(problem, result.solution, problem, expected) < 1e-6);
            options.warm_start = result.solution;
            options.rtol = 1e-8;
            CHECK(solve(problem, options).iterations() == 0);
            options.balance = Balance::none;
            CHECK_CLOSE(solve(problem, options).cost.value(), result.cost.value(), 1e-6);
        }
    }
}

TEST_CASE("a non-linear problem is balanced too") {
    Problem problem = lotka_volterra_problem();
    problem.control = problem.observation = Eigen::Matrix2d::Identity().sparseView();
    const Problem scaled = with_scaled_states(problem, Eigen::Vector2d(0x1p-18, 0x1p15));
    const SolveResult expected = solve(problem, {.rtol = 1e-10});
    const SolveResult result = solve(scaled);
    CHECK(result.converged());
    CHECK(signal_error(scaled, result.solution, problem, expected.solution) < 1e-4);
}

TEST_CASE("a jump in the goal is the limit of ever steeper ramps, for each kind of propagator") {
    for (const std::string method : {"exact", "gauss2:4", "ie-fdto:4", "lobatto3c2:4", "ie:4"}) {
        // The jump is at the end of a step, so each step sees a constant.
        Problem problem = scalar_problem(1);
        problem.y_desired = {{0, 0.6, 0.6, 2}, Eigen::RowVector4d(0, 0, 1, 1)};
        const SolveOptions options = {.fine = parse_propagator(method), .rtol = 1e-11};
        const double cost = solve(problem, options).cost.value();
        // A method that samples the end of a step sees a ramp after it as the jump, and the other way round.
        const auto ramp_cost = [&](double from, double to) {
            problem.y_desired.times = {0, from, to, 2};
            return solve(problem, options).cost.value();
        };
        INFO(method);
        if (method == "lobatto3c2:4") {
            CHECK_CLOSE(cost, solve(problem, {.fine = exact()}).cost.value(), 2e-2);
        } else {
            CHECK_CLOSE(cost, method == "ie:4" ? ramp_cost(0.6 - 2e-7, 0.6 - 1e-7) : ramp_cost(0.6 + 1e-7, 0.6 + 2e-7),
                        1e-5);
        }
    }
}

}  // namespace paraopt::testing
