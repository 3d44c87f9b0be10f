#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

/// Why the initial guess is what it is.
std::string guess_reason(const Problem& problem) {
    std::string reason;
    const auto keep = [&](const std::vector<Decision>& decisions) { reason = decisions.back().reason; };
    CHECK(solve(problem, {.intervals = 4, .initial = Initial::projected, .on_plan = keep}).converged());
    return reason;
}

}  // namespace

TEST_CASE("a projected guess is all but the solution, for smooth and rough data, a mass matrix and few controls") {
    Random random(8);
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem smooth = periodic_problem(heat, 16, {objective});
        Problem rough = smooth;
        for (double& value : rough.y_init) value = random.uniform(-1, 1);
        Problem weighted = rough;
        weighted.mass = Eigen::VectorXd::LinSpaced(rough.size(), 0.5, 2).asDiagonal();
        for (const Problem& problem : {smooth, rough, weighted, boundary_heat_problem(24, {objective})}) {
            SolveOptions options = {.intervals = 6, .rtol = 1e-9, .accelerate = Acceleration::krylov};
            const SolveResult plain = solve(problem, options);
            options.initial = Initial::projected;
            const SolveResult projected = solve(problem, options);
            CHECK(projected.converged());
            CHECK(projected.iterations() <= 1);
            CHECK(projected.zero_guess_residual == plain.zero_guess_residual);
            CHECK(distance(projected.solution, plain.solution) < 1e-6);
        }
    }
}

TEST_CASE("a problem that cannot be projected starts from zero, and says why") {
    Problem amplifying = periodic_problem(advection_diffusion, 32);
    amplifying.k -= sparse_identity(amplifying.size());
    CHECK_MENTIONS(guess_reason(amplifying), "a K that is symmetric, or that damps");
    CHECK_MENTIONS(guess_reason(periodic_problem(advection_diffusion, 12)), "too small");
    CHECK_MENTIONS(guess_reason(periodic_problem(heat, 4)), "too small");
    Problem wide = periodic_problem(heat, 12);
    wide.control = Eigen::MatrixXd::Identity(wide.size(), 40).sparseView();
    CHECK_MENTIONS(guess_reason(wide), "too many directions");
}

}  // namespace paraopt::testing
