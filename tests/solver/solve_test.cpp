#include "paraopt/analysis/bound.hpp"
#include "paraopt/analysis/radius.hpp"
#include "paraopt/io/field.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

Problem problem_in(const TextRow& row) {
    return periodic_problem(row.at("problem") == "heat" ? heat : advection_diffusion, 8, {row.objective()});
}

std::int64_t first_gmres_count(const Problem& problem, std::int64_t intervals, Precond precond) {
    return solve(problem, {.intervals = intervals, .precond = precond, .max_iterations = 1, .initial = Initial::random})
        .gmres_iterations();
}

}  // namespace

TEST_CASE("solutions match the reference table") {
    for (const auto& row : reference_table("solver/solutions.csv")) {
        INFO(row.describe());
        const auto result =
            solve(problem_in(row),
                  {.intervals = row.whole("intervals"), .fine = parse_propagator(row.at("fine")), .tol = 1e-10});
        const auto is_close = [&](double value, const char* column) {
            return std::abs(value - row.number(column)) <= 1e-7 * row.number(column) + 1e-8;
        };
        CHECK(result.converged());
        CHECK(is_close(result.y_final_norm, "y_final_norm"));
        CHECK(is_close(result.lambda_initial_norm, "lambda_initial_norm"));
        CHECK(is_close(result.lambda_max_norm, "lambda_max_norm"));
    }
}

TEST_CASE("iteration counts match those of the paper's authors") {
    for (const auto& row : reference_table("solver/iteration_counts.csv")) {
        INFO(row.describe());
        const Precond precond = row.at("precond") == "none"      ? Precond::none
                                : row.at("precond") == "general" ? Precond::general
                                                                 : Precond::triangular;
        const auto result = solve(
            problem_in(row),
            {.intervals = row.whole("intervals"), .precond = precond, .alpha = io::parse_complex(row.at("alpha"))});
        CHECK(std::abs(result.iterations() - row.whole("iterations")) <= 2);
        CHECK(2 * result.gmres_iterations() <= 3 * row.whole("gmres_iterations"));
    }
}

TEST_CASE("weak scaling: preconditioned GMRES levels off, and unpreconditioned GMRES grows") {
    for (const PeriodicOperator k : {heat, advection_diffusion}) {
        for (const auto objective : {Objective::tracking, Objective::terminal}) {
            const Problem problem = periodic_problem(k, 8, {objective});
            const auto at_10 = first_gmres_count(problem, 10, Precond::automatic);
            const auto at_100 = first_gmres_count(problem, 100, Precond::automatic);
            const auto at_1000 = first_gmres_count(problem, 1000, Precond::automatic);
            CHECK(std::max({at_10, at_100, at_1000}) <= (k.advection == 0 ? 6 : 11));
            CHECK(at_1000 <= at_100 + 1);
            CHECK(first_gmres_count(problem, 100, Precond::none) >= 3 * first_gmres_count(problem, 10, Precond::none));
        }
    }
}

TEST_CASE("the paper's cases A and B converge at the predicted rate") {
    const Scenario scenario = {Objective::tracking, exact(), implicit_euler(10)};
    for (const Mode& mode : {Mode{1e-6, 6, 50}, Mode{6e-4, 0.4, 50}}) {
        const Problem problem =
            scalar_problem(mode.sigma_hat.real(), {Objective::tracking, std::pow(mode.gamma_hat, -2), 50});
        const auto result = solve(
            problem,
            {.intervals = 50, .fine = scenario.fine, .coarse = scenario.coarse, .tol = 1e-11, .gmres_tol = 1e-10});
        CHECK_CLOSE(result.observed_rate().value(), spectral_radius(scenario, mode), 0.05);
        CHECK(result.observed_rate().value() <=
              bound(scenario, mode.sigma_hat.real(), mode.gamma_hat).rho_star.value());
    }
}

TEST_CASE("ie-fdto:1 diverges where the analysis says so, and ie:1 converges there") {
    const Problem problem = scalar_problem(9.721, {Objective::terminal, 0.01, 10});
    const auto fdto = solve(problem, {.fine = exact(), .coarse = implicit_euler_fdto()});
    CHECK(fdto.status == SolveStatus::diverged);
    CHECK_CLOSE(fdto.observed_rate().value(), 2.3073078, 1e-3);
    CHECK(solve(problem, {.fine = exact()}).converged());
}

TEST_CASE("a real K with complex eigenvalues converges at their radius") {
    const Problem problem = {Objective::terminal,
                             Eigen::Matrix2d{{0.277, 0.744}, {-0.744, 0.277}}.sparseView(),
                             {},
                             {},
                             1 / 0.646,
                             2,
                             Eigen::Vector2d(1e9, 0),
                             Eigen::Vector2d(0, 1)};
    const auto result = solve(
        problem, {.intervals = 2, .fine = exact(), .coarse = implicit_euler(10), .tol = 1e-4, .gmres_tol = 1e-13});
    CHECK_CLOSE(result.observed_rate().value(),
                spectral_radius({Objective::terminal, exact(), implicit_euler(10)}, {{0.277, 0.744}, 0.646, 2}), 0.1);
}

TEST_CASE("ParaDiag, where fine and coarse are both ie:1, needs one iteration") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const auto result = solve(periodic_problem(advection_diffusion, 8, {objective}),
                                  {.intervals = 40, .fine = implicit_euler(), .gmres_tol = 1e-12});
        CHECK(result.converged());
        CHECK(result.iterations() == 1);
    }
}

TEST_CASE("the result does not depend on the threads, nor the solution on α or the ordering") {
    const Problem problem = periodic_problem(heat, 104, {Objective::terminal});
    const auto one = solve(problem, {.intervals = 9, .fine = implicit_euler(2), .tol = 1e-9, .threads = 1});
    CHECK(one.alpha == -1.0);
    CHECK(solve(problem, {.intervals = 9, .fine = implicit_euler(2), .tol = 1e-9, .threads = 3}).solution.y ==
          one.solution.y);
    // The target is an eigenvector of K, and y_init has died away by T.
    const double sigma = 8 * std::pow(104 * std::sin(M_PI / 104), 2);
    const auto mode = solve(scalar_problem(sigma, {Objective::terminal}),
                            {.intervals = 9, .fine = implicit_euler(2), .alpha = Complex(0, 0.1), .tol = 1e-12});
    CHECK_CLOSE(one.y_final_norm, 52 * mode.y_final_norm, 1e-8);
}

TEST_CASE("each kind of failure is reported as such") {
    const Problem problem = periodic_problem(heat, 8);
    CHECK(solve(problem, {.max_iterations = 2}).status == SolveStatus::iteration_limit);
    CHECK(solve(problem, {.tol = 1e-30}).status == SolveStatus::stagnated);
    CHECK(solve(problem, {.intervals = 50, .precond = Precond::none, .max_iterations = 3, .max_gmres_iterations = 1})
              .status == SolveStatus::gmres_limit);
    CHECK(solve(scalar_problem(1e7, {Objective::terminal}), {.fine = parse_propagator("ee:200")}).status ==
          SolveStatus::non_finite);
}

}  // namespace paraopt::testing
