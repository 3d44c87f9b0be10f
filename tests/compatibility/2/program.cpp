// Written against format version 2, and never changed since: it must compile and pass with every later release.

#include <cmath>
#include <iostream>
#include <paraopt/analysis/growth.hpp>
#include <paraopt/coupled/design.hpp>
#include <paraopt/io/system.hpp>
#include <paraopt/propagator/catalogue.hpp>
#include <paraopt/solver/built_in.hpp>
#include <paraopt/solver/solve.hpp>

namespace {

using namespace paraopt;

int failures = 0;

void expect(const char* what, double value, double expected, double tolerance = 1e-6) {
    if (std::abs(value - expected) <= tolerance * std::abs(expected)) return;
    std::cout.precision(17);
    std::cout << what << " is " << value << ", not " << expected << '\n';
    ++failures;
}

Problem plant() {
    const io::System system =
        io::read_system(io::TextSource("plant", "# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n0 1\n-4 -0.4\n"));
    return {.k = system.k,
            .y_init = Eigen::Vector2d(1, 0),
            .y_desired = Trajectory::constant(Eigen::VectorXd::Zero(1)),
            .control = io::read_control(io::TextSource("B", "0\n2\n"), 2),
            .observation = io::read_observation(io::TextSource("C", "1 0\n"), 2),
            .source = {{0, 2}, Eigen::Matrix2d{{0, 0}, {1, -1}}}};
}

void solve_a_system() {
    const Problem problem = plant();
    int decisions = 0;
    SolveOptions options = {.intervals = 6,
                            .fine = parse_propagator("radau2:4"),
                            .rtol = 1e-10,
                            .on_plan = [&](const std::vector<Decision>& plan) { decisions += plan.empty() ? 0 : 1; },
                            .accelerate = Acceleration::krylov};
    const SolveResult result = solve(problem, options);
    expect("the plans", decisions, 1);
    expect("the cost", result.cost.value_or(0), 0.20314390646120986);
    expect("u(0)", problem.controls_of(result.solution.lambda)(0, 0), -3.2628824984086706);
    expect("C y(0)", problem.outputs_of(result.solution.y)(0, 0), 1);
    expect("the threshold", result.tol, 1e-10 * result.zero_guess_residual);
    const auto [before, after, weight] = problem.source.blend(0.5);
    expect("a blend", weight * static_cast<double>(after - before), 0.25);

    Communicator alone;
    options.warm_start = whole_solution(result.solution, alone);
    options.rtol = 1e-6;
    expect("the iterations from a solution", static_cast<double>(solve(problem, options).iterations()), 0);
}

void find_rates() {
    const CoupledSystem system(plant(), {.intervals = 6, .route = RateRoute::dense});
    expect("rho", system.rate(implicit_euler()).rho.value_or(0), 0.53035745326179018);
    expect("the steps", static_cast<double>(design_coarse(system, {implicit_euler()}, 0.1, 100).coarse.steps), 6);

    const Problem problem = lotka_volterra_problem();
    const SolveOptions options = {.every_step = true, .globalise = Globalise::automatic};
    const SolveResult run = solve(problem, options);
    expect("the first step", run.history.front().step == StepKind::coarse_solution ? 1 : 0, 1);
    expect("the local rate", local_rate(problem, options, run.solution).rho.value_or(0), 0.35293281860944331, 3e-3);
}

}  // namespace

int main() {
    solve_a_system();
    find_rates();
    return failures;
}
