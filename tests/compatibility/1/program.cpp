// Written against format version 1, and never changed since: it must compile and pass with every later release.

#include <cmath>
#include <iostream>
#include <paraopt/analysis/bound.hpp>
#include <paraopt/analysis/cost_model.hpp>
#include <paraopt/analysis/design.hpp>
#include <paraopt/analysis/iteration_matrix.hpp>
#include <paraopt/analysis/matrix_spectrum.hpp>
#include <paraopt/analysis/preconditioned_spectrum.hpp>
#include <paraopt/io/matrix_market.hpp>
#include <paraopt/io/sweep.hpp>
#include <paraopt/io/table_reader.hpp>
#include <paraopt/io/table_writer.hpp>
#include <paraopt/io/vectors.hpp>
#include <paraopt/propagator/catalogue.hpp>
#include <paraopt/propagator/coefficients.hpp>
#include <paraopt/solver/built_in.hpp>
#include <paraopt/solver/periodic_operator.hpp>
#include <paraopt/solver/solve.hpp>

namespace {

using namespace paraopt;

int failures = 0;

void expect(const char* what, double value, double expected, double tolerance = 1e-9) {
    if (std::abs(value - expected) <= tolerance * std::abs(expected)) return;
    std::cout.precision(17);
    std::cout << what << " is " << value << ", not " << expected << '\n';
    ++failures;
}

void analyse() {
    const Scenario scenario = {Objective::tracking, exact(), parse_propagator("ie:10")};
    const Mode mode = {1e-6, 6, 50};
    expect("rho*", bound(scenario, 1e-6, 6).rho_star.value_or(0), 0.2059171609);
    expect("rho", spectral_radius(scenario, mode), 0.2059160561);
    expect("the largest eigenvalue", std::abs(iteration_eigenvalues(scenario, mode).front()), 0.2059160561);
    expect("the rows of S", static_cast<double>(iteration_matrix(scenario, mode).rows()), 98);
    expect("phi", coefficients(Objective::terminal, implicit_euler_fdto(2), 2.0, 1).phi_p, 0.25);
    const auto preconditioned = preconditioned_spectrum(Objective::tracking, implicit_euler(), {0.1, 1, 10}, -1);
    expect("the distance", preconditioned.distance, std::abs(preconditioned.first - 1.0));
    const DesignGoal goal = {Objective::tracking, exact(), Spectrum::interval(1e-3, 1e3), 1, 1, 0.1};
    expect("the steps", static_cast<double>(design_coarse(goal, {implicit_euler(), true, false}).coarse.steps), 5);
    expect("the speed-up", CostModel{10, 1, 3, 1, 1}.speedup(100, 5), 1000.0 / 90);
}

void read_and_write() {
    const auto k = io::read_square_matrix(io::TextSource("K", "2 -1\n-1 2\n"));
    expect("an eigenvalue", matrix_spectrum(k).eigenvalues.back().real(), 3);
    expect("a vector", io::as_vector(io::read_number_grid(io::TextSource("v", "1,5;2,5")), 2)[1], 2.5);
    expect("a sweep", io::Sweep("log:1:100:3")[1], 10);
    io::TableReader reader(io::TextSource("t", "Sigma hat\n4\n"), {"sigma_hat"});
    expect("a cell", reader.numbers().real(reader.next().value_or(io::Record{{{"0"}}}).fields[0].text), 4);
    io::TableWriter writer("/dev/null", io::RowFormat(io::Format::json, {"a"}));
    writer.write_row(std::vector<io::Cell>{1.0});
    writer.finish();
}

void run_the_solver() {
    SolveOptions options = {.intervals = 10, .fine = implicit_euler(10), .precond = Precond::general, .threads = 2};
    double& tolerance = options.tol;
    expect("the default tolerance", tolerance, 1e-6);
    tolerance = 1e-10;
    const SolveResult result = solve(periodic_problem(heat, 8), options);
    expect("convergence", result.status == SolveStatus::converged && result.residual() < 1e-10 ? 1 : 0, 1);
    expect("y(T)", result.solution.y.rightCols(1).norm(), 0.02007532724, 1e-8);

    // The program's own copy of Eigen's matrix product meets the library's.
    const Eigen::MatrixXd ones = Eigen::MatrixXd::Ones(300, 300);
    expect("a product", Eigen::MatrixXd(ones * ones).sum(), 2.7e7);
    Problem problem = periodic_problem(advection_diffusion, 14, {Objective::terminal, 0.05, 2});
    problem.y_target = Eigen::VectorXd::LinSpaced(problem.size(), 0, 1);
    expect("y(T) by exact", solve(problem, {.fine = exact(), .tol = 1e-10}).y_final_norm, 7.247511006, 1e-8);
    expect("a non-linear run", solve(lotka_volterra_problem()).converged() ? 1 : 0, 1);
}

}  // namespace

int main() {
    analyse();
    read_and_write();
    run_the_solver();
    return failures;
}
