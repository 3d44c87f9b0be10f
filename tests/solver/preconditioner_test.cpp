#include "solver/coarse/preconditioner.hpp"

#include "solver/coarse/source_gmres.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

/// The unknowns in the order of the dense matrices: y by interface, then λ̂.
template <class Scalar>
Eigen::VectorXcd stacked(const Block<Scalar>& x) {
    Eigen::VectorXcd vector(x.size());
    vector << x.topRows(x.rows() / 2).reshaped().template cast<Complex>(),
        x.bottomRows(x.rows() / 2).reshaped().template cast<Complex>();
    return vector;
}

template <class Scalar>
void check_against_dense(const Problem& problem, const SolveOptions& options, Random& random) {
    TestRun run(problem, options);
    SourceGmres<Scalar> gmres(run.parts.coarse_system());
    const DenseMaps maps = probed_maps(*run.parts.coarse, problem.size());
    const Eigen::MatrixXcd dense = matching_matrix(problem.objective, maps, options.intervals, options.alpha);
    for (int vector = 0; vector < 3; ++vector) {
        Block<Scalar> x(2 * problem.size(), run.parts.system.interfaces);
        for (double& part : std::span(reinterpret_cast<double*>(x.data()), x.size() * sizeof(Scalar) / sizeof(double)))
            part = random.uniform(-1, 1);
        Block<Scalar> image = x;
        run.parts.preconditioner->apply(image, run.parts.timings);
        const Eigen::VectorXcd solved = dense_solve(dense, stacked(x));
        CHECK((stacked(image) - solved).norm() < 1e-9 * solved.norm());

        Block<Scalar> step = Block<Scalar>::Zero(x.rows(), x.cols());
        REQUIRE(gmres.subtract_solution(image, step).has_value());
        const Eigen::VectorXcd expected =
            dense_solve(matching_matrix(problem.objective, maps, options.intervals), stacked(x));
        CHECK((stacked(step) + expected).norm() < 1e-9 * expected.norm());
    }
}

}  // namespace

TEST_CASE("property: applying P(α)⁻¹ is a dense solve, for each algorithm and block solver") {
    Random random(21);
    for (int i = 0; i < samples(240); ++i) {
        const bool tracking = i % 3 == 0;
        const bool triangular = i % 3 == 1;
        const Problem problem = random_problem(
            random, {tracking ? Objective::tracking : Objective::terminal, random.chance(0.5), random.chance(0.3)});
        const Propagator coarse = random.pick(
            {implicit_euler(), implicit_euler(), implicit_euler_fdto(), exact(), random.method(1), random.method(3)});
        const Complex alpha = triangular ? random.pick<Complex>({1e-4, -0.01, 2, {0.1, -0.2}})
                                         : random.pick<Complex>({-1, -1, 1, {0.6, 0.8}});
        const SolveOptions options = {.intervals = random.pick({1, 2, 4, 7, 11, 18}) + (tracking ? 1 : 0),
                                      .coarse = coarse,
                                      .precond = triangular ? Precond::triangular : Precond::general,
                                      .alpha = alpha,
                                      .block_solver = i % 2 == 0 ? BlockMethod::direct : BlockMethod::black_box,
                                      .gmres_tol = 1e-12};
        INFO(i, " ", coarse.name(), " ", alpha, " ", options.intervals);
        alpha.imag() == 0 ? check_against_dense<double>(problem, options, random)
                          : check_against_dense<Complex>(problem, options, random);
    }
}

TEST_CASE("on a grid, every way to the blocks gives the same run") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = periodic_problem(advection_diffusion, 12, {objective});
        for (const Propagator& coarse : {implicit_euler(), theta_method(0.6)}) {
            const auto direct =
                solve(problem, {.intervals = 12, .coarse = coarse, .block_solver = BlockMethod::direct});
            const auto black_box =
                solve(problem, {.intervals = 12, .coarse = coarse, .block_solver = BlockMethod::black_box});
            CHECK(direct.converged());
            CHECK(direct.iterations() == black_box.iterations());
            CHECK(20 * std::abs(direct.gmres_iterations() - black_box.gmres_iterations()) <= direct.gmres_iterations());
            CHECK(distance(direct.solution, black_box.solution) < 1e-9);
        }
    }
}

TEST_CASE("a forbidden α and a singular matrix name their cause") {
    const Problem tracking = periodic_problem(heat, 4);
    const Problem terminal = periodic_problem(heat, 4, {Objective::terminal});
    CHECK_FAILS_WITH(solve(tracking, {.alpha = 0.5}), "|alpha| = 1");
    CHECK_FAILS_WITH(solve(tracking, {.precond = Precond::triangular}), "terminal cost only");
    CHECK_FAILS_WITH(solve(terminal, {.alpha = 0}), "triangular algorithm needs");
    for (const auto blocks : {BlockMethod::direct, BlockMethod::black_box}) {
        for (const Propagator& coarse : {implicit_euler(), implicit_euler(2), exact()}) {
            CHECK_FAILS_WITH(solve(terminal, {.coarse = coarse, .alpha = 1, .block_solver = blocks}),
                             "P(alpha) is singular");
        }
    }
    CHECK_FAILS_WITH(solve(scalar_problem(-5)), "time step is singular");
}

}  // namespace paraopt::testing
