#include <Eigen/Cholesky>

#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

}  // namespace

TEST_CASE("a mass matrix is a change of variables") {
    Random random(42);
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = random_problem(random, {objective, false, true});
        const MatrixXd upper = MatrixXd(problem.mass).llt().matrixU();
        const MatrixXd inverse = dense_solve(upper, MatrixXd::Identity(4, 4)).real();
        const Problem plain = {objective,
                               MatrixXd(inverse.transpose() * problem.k * inverse).sparseView(),
                               {},
                               {},
                               problem.gamma,
                               problem.horizon,
                               upper * problem.y_init,
                               upper * problem.y_target,
                               {problem.y_desired.times, upper * problem.y_desired.values}};
        const Solution solution = solve(problem, {.tol = 1e-12}).solution;
        CHECK(distance({{}, upper * solution.y, upper * solution.lambda}, solve(plain, {.tol = 1e-12}).solution) <
              1e-10);
    }
}

TEST_CASE("subspace enhancement matches the counts of the paper's authors") {
    const auto check = [](const Problem& problem, std::int64_t intervals, std::int64_t plain, std::int64_t enhanced) {
        const auto none = solve(problem, {.intervals = intervals, .initial = Initial::random});
        const auto generic =
            solve(problem, {.intervals = intervals, .subspace = Subspace::generic, .initial = Initial::random});
        CHECK(std::abs(none.iterations() - plain) <= 2);
        CHECK(std::abs(generic.iterations() - enhanced) <= 2);
        CHECK(distance(generic.solution, none.solution) < 1e-6);
    };
    check(periodic_problem(advection_diffusion, 8), 11, 21, 8);
    check(periodic_problem(heat, 8, {Objective::terminal}), 10, 8, 4);
}

TEST_CASE("symmetric pairs speed the enhancement up, and its memory is capped") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const auto iterations = [&](Subspace subspace, double megabytes) {
            const auto result = solve(periodic_problem({0.02, 0}, 8, {objective}), {.intervals = 6,
                                                                                    .subspace = subspace,
                                                                                    .subspace_megabytes = megabytes,
                                                                                    .tol = 1e-9,
                                                                                    .initial = Initial::random});
            CHECK(result.converged());
            return result.iterations();
        };
        CHECK(iterations(Subspace::symmetric, 1) < iterations(Subspace::generic, 1));
        CHECK(iterations(Subspace::generic, 1e-9) == iterations(Subspace::none, 1));
    }
    CHECK_FAILS_WITH(solve(periodic_problem(advection_diffusion, 4), {.subspace = Subspace::symmetric}), "symmetric K");
    CHECK_FAILS_WITH(solve(lotka_volterra_problem(), {.subspace = Subspace::generic}), "affine");
}

TEST_CASE("a user's callables are preconditioned if they are affine") {
    // Implicit Euler for the scalar tracking problem with σ = 3, γ = 1 and ΔT = 0.2.
    BlackBox box = {
        [](std::int64_t, const VectorXd& y, const VectorXd& lambda) -> VectorXd { return (y - 0.2 * lambda) / 1.6; },
        [](std::int64_t, const VectorXd& y, const VectorXd& lambda) -> VectorXd {
            return (lambda.array() + 0.2 * (y.array() - 1)) / 1.6;
        }};
    const Problem problem = scalar_problem(3, {.gamma = 1});
    const auto expected = solve(problem);
    const auto affine = solve(problem, {.coarse = box});
    CHECK(affine.gmres_iterations() == expected.gmres_iterations());
    CHECK(distance(solve(problem, {.fine = box}).solution, solve(problem, {.fine = implicit_euler()}).solution) < 1e-9);
    box.affine = false;
    const auto general = solve(problem, {.coarse = box});
    CHECK(!general.alpha);
    CHECK(distance(general.solution, expected.solution) < 1e-6);
    CHECK_FAILS_WITH(solve(problem, {.coarse = box, .precond = Precond::general}), "affine");
    box.q = [](std::int64_t, const VectorXd&, const VectorXd&) { return VectorXd(3); };
    CHECK_FAILS_WITH(solve(problem, {.fine = box}), "must return 1 components");
}

}  // namespace paraopt::testing
