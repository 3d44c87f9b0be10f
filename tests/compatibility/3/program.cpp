// Written against format version 3, and never changed since: it must compile and pass with every later release.

#include <cmath>
#include <iostream>
#include <paraopt/analysis/bound.hpp>
#include <paraopt/analysis/matrix_spectrum.hpp>
#include <paraopt/coupled/coarse_choice.hpp>
#include <paraopt/propagator/catalogue.hpp>
#include <paraopt/solver/solver.hpp>

namespace {

using namespace paraopt;
using Eigen::VectorXd;

int failures = 0;

void expect(const char* what, double value, double expected, double tolerance = 1e-6) {
    if (std::abs(value - expected) <= tolerance * std::abs(expected)) return;
    std::cout.precision(17);
    std::cout << what << " is " << value << ", not " << expected << '\n';
    ++failures;
}

Problem plant() {
    return {.objective = Objective::combined,
            .k = Eigen::Matrix2d{{0, -1}, {4, 0.4}}.sparseView(),
            .y_init = Eigen::Vector2d(1, 0),
            .y_desired = Trajectory::constant(VectorXd::Zero(2)),
            .control = Eigen::Vector2d(0, 2).sparseView(),
            .weights = {.output = Weight::diagonal(Eigen::Vector2d(2, 0.5)), .terminal = {3}},
            .bounds = {Trajectory::constant(VectorXd::Constant(1, -1)), Trajectory::constant(VectorXd::Ones(1))}};
}

void solve_with_weights_and_bounds() {
    SolverSettings settings = {.intervals = 6,
                               .fine = parse_propagator("radau2:4"),
                               .stop = {.rtol = 1e-10},
                               .outer = {Acceleration::automatic},
                               .guess = {Initial::projected_old}};
    settings.coarse = choose_coarse(plant(), settings).coarse;
    Solver solver(plant(), settings);
    const SolveResult first = solver.solve();
    expect("the cost", first.cost.value_or(0), 0.65872222436476591);
    expect("the share on a bound", first.at_bound.value_or(0), 0.52083333333333337);
    expect("u(0)", solver.problem().controls_at(first.solution.times, first.solution.lambda)(0, 0), -1);
    const auto [setup, fine, coarse, fft, blocks, total] = first.timings;
    expect("the timings", setup + fine + coarse + fft + blocks <= 2 * total ? 1 : 0, 1);

    const SolveResult second = solver.solve({.y_init = Eigen::Vector2d(0.5, 0), .warm_start = first.solution});
    expect("the second cost", second.cost.value_or(0), 0.15755814841903787);
}

void solve_a_model() {
    Problem problem = plant();
    problem.k = {};
    problem.dynamics = Dynamics{
        .g_at = [](double t, const VectorXd& y) -> VectorXd { return Eigen::Vector2d(y[1], t - std::sin(y[0])); }};
    expect("the model's cost", solve_once(problem, {.stop = {.rtol = 1e-9}}).cost.value_or(0), 0.71674199748006084);
}

void analyse() {
    const Spectrum spectrum = matrix_spectrum(Eigen::Matrix2d{{2, -1}, {-1, 2}}.sparseView());
    const Scenario scenario = {Objective::combined, exact(), implicit_euler(), 2};
    expect("the worst bound", worst_case(spectrum, 0.5, bound_measure(scenario, 1)).value.value_or(0),
           0.36171320184899985);
}

}  // namespace

int main() {
    solve_with_weights_and_bounds();
    solve_a_model();
    analyse();
    return failures;
}
