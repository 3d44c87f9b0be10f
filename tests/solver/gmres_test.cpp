#include "solver/algebra/arnoldi.hpp"
#include "solver/coarse/coarse_correction.hpp"
#include "solver/coarse/source_gmres.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

States random_states(const SolverParts& parts, Random& random) {
    States x(2 * parts.system.size, parts.system.interfaces);
    for (double& value : x.reshaped()) value = random.uniform(-1, 1);
    return x;
}

/// Solves Ã·Δ = f for a random f. Returns ‖f − Ã·Δ‖/‖f‖, and the iterations.
std::pair<double, std::int64_t> solve_coarse_system(SolverParts& parts) {
    Random random(61);
    const States f = random_states(parts, random);
    States consumed = f;
    States minus_step = States::Zero(f.rows(), f.cols());
    std::optional<PreconditionerPlan> plan = parts.plan.preconditioner.value;
    if (plan) plan->closure = {};
    const GmresOutcome outcome =
        CoarseCorrection::make(parts.coarse_system(), plan)->subtract_step(consumed, minus_step);
    States ends;
    States image;
    parts.matching.evaluate(*parts.coarse, {.terms = Terms::linear}, minus_step, ends, image);
    return {(f + image).norm() / f.norm(), outcome.iterations};
}

}  // namespace

TEST_CASE("a restarted GMRES takes more steps to the same answer") {
    for (const auto alpha : {std::optional<Complex>(), std::optional(Complex(0.6, 0.8))}) {
        TestRun run(periodic_problem({0.002, 1}, 6),
                    {.precond = alpha ? Precond::general : Precond::none, .alpha = alpha, .gmres_tol = 1e-11});
        run.parts.plan.gmres.low_rank_capacity.value = 0;
        const auto whole = solve_coarse_system(run.parts);
        run.parts.plan.gmres.restart = 3;
        const auto restarted = solve_coarse_system(run.parts);
        CHECK(restarted.first < 1e-9);
        CHECK(restarted.second > whole.second);
    }
}

TEST_CASE("when the sources outgrow the low-rank basis, plain GMRES takes over") {
    TestRun run(periodic_problem({0.002, 1}, 6), {.gmres_tol = 1e-11});
    run.parts.plan.gmres.low_rank_capacity.value = 2;
    Random random(62);
    const States before = random_states(run.parts, random);
    States x = before;
    CHECK(!SourceGmres<double>(run.parts.coarse_system()).subtract_solution(random_states(run.parts, random), x));
    CHECK(x == before);
    const auto fallen_back = solve_coarse_system(run.parts);
    CHECK(fallen_back.first < 1e-9);
    run.parts.plan.gmres.low_rank_capacity.value = 0;
    CHECK(solve_coarse_system(run.parts) == fallen_back);
}

TEST_CASE("a restarted GMRES continues from the true residual") {
    Random random(31);
    Communicator alone;
    Eigen::MatrixXcd matrix = Eigen::MatrixXcd::Identity(8, 8) * 3;
    for (Complex& entry : matrix.reshaped()) entry += Complex(random.uniform(-1, 1), random.uniform(-1, 1));
    Arnoldi<Complex> arnoldi(alone, 8, 1);
    arnoldi.residual().setOnes();
    arnoldi.start();
    for (int step = 0; step < 3; ++step) {
        arnoldi.image() = matrix * arnoldi.direction();
        arnoldi.extend();
    }
    Block<Complex> x = Block<Complex>::Zero(8, 1);
    arnoldi.add_solution(1, x);
    arnoldi.restart();
    CHECK((arnoldi.residual() + matrix * x - Eigen::VectorXcd::Ones(8)).norm() < 1e-13);
}

}  // namespace paraopt::testing
