// The built-in iterative solver in space, and a user's own Space.

#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/solver/solver.hpp"
#include "solver/space/space_choice.hpp"
#include "support/all_at_once.hpp"
#include "support/dense_space.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

SolveOptions random_options(Random& random) {
    return {.intervals = random.pick({2, 3, 5}),
            .fine = random.method(random.pick({2, 3})),
            .coarse = parse_propagator(random.pick({"ie:1", "ie:1", "ie:2", "ie-fdto:1", "radau2:1", "sdirk2:1"})),
            .initial = random.pick({Initial::zero, Initial::projected}),
            .every_step = true,
            .rtol = 1e-10,
            .accelerate = Acceleration::krylov};
}

void check_against_dense_solve(const SolveResult& result, const Problem& problem, const SolveOptions& options) {
    INFO(result.message);
    REQUIRE(result.converged());
    const auto& fine = std::get<Propagator>(options.fine);
    const AllAtOnce expected = solve_all_at_once(problem, fine.scheme, options.intervals * fine.steps);
    CHECK(distance(result.solution, expected.solution) < 1e-7);
    if (const auto* tableau = std::get_if<Tableau>(&fine.scheme))
        CHECK_CLOSE(result.cost.value(), cost_of_controls(problem, *tableau, expected.stage_controls), 1e-7);
}

/// Differences on a grid with this many nodes along each axis.
SparseMatrix grid_laplacian(Eigen::Index side, int axes) {
    const auto size = static_cast<Eigen::Index>(std::pow(side, axes));
    std::vector<Eigen::Triplet<double>> entries;
    for (Eigen::Index i = 0; i < size; ++i) {
        entries.emplace_back(i, i, 2 * axes);
        for (Eigen::Index stride = 1; stride < size; stride *= side) {
            if (i / stride % side == 0) continue;
            entries.emplace_back(i, i - stride, -1);
            entries.emplace_back(i - stride, i, -1);
        }
    }
    SparseMatrix matrix(size, size);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix * static_cast<double>(side * side);
}

Chosen<SpaceMethod> choice_for(const SparseMatrix& k, double step_length, double memory = HUGE_VAL) {
    const SpaceRequest request = {{SpaceSolver::automatic, ""}, step_length, memory};
    return choose_space_method(k, sparse_identity(k.rows()), Symmetry::symmetric, request).method;
}

}  // namespace

TEST_CASE("property: the iterative space solver gives the solution of a dense solve") {
    Random random(320);
    for (int sample = 0; sample < samples(24); ++sample) {
        Problem problem = random_weighted_problem(random);
        if (problem.mass.size() > 0 && !uses_mass_as_norm(problem)) problem.mass = SparseMatrix();
        if (problem.k.diagonal().minCoeff() <= 0) continue;
        SolveOptions options = random_options(random);
        options.space_solver = SpaceSolver::iterative;
        INFO(sample, " ", std::get<Propagator>(options.fine).name(), " ", std::get<Propagator>(options.coarse).name());
        const SolveResult result = solve(problem, options);
        check_against_dense_solve(result, problem, options);
    }
}

TEST_CASE("property: a user's solver gives the solution of a dense solve, from a few positive shifts") {
    Random random(321);
    for (int sample = 0; sample < samples(24); ++sample) {
        const Problem problem = random_weighted_problem(random);
        Problem with_space = problem;
        const DenseSpace& space =
            add_dense_space(with_space, random.pick({Hidden::nothing, Hidden::k_and_mass, Hidden::all_matrices}));
        const SolveOptions options = random_options(random);
        INFO(sample, " ", std::get<Propagator>(options.fine).name(), " ", std::get<Propagator>(options.coarse).name());
        check_against_dense_solve(solve(with_space, options), problem, options);
        CHECK(space.shifts.size() <= 14);
        for (const auto& [a, b] : space.shifts) CHECK((a >= 0 && b > 0));
    }
}

TEST_CASE("property: without factors, a badly scaled system is solved as promised, or is not called converged") {
    Random random(322);
    int converged = 0;
    const int count = samples(24);
    for (int sample = 0; sample < count; ++sample) {
        Problem problem = random_problem(random, {random.any_objective(), random.chance(0.5), random.chance(0.5)});
        problem.gamma = random.decades(-5, 0);
        problem.control = MatrixXd::Identity(4, 2).sparseView();
        problem.observation = MatrixXd::Ones(4, 4).triangularView<Eigen::Upper>().toDenseMatrix().sparseView();
        Problem scaled = with_scaled_states(problem, random_scales(random, 4, 15));
        SolveOptions options = {.intervals = 4, .fine = implicit_euler_fdto(3), .accelerate = Acceleration::krylov};
        if (sample % 2 == 0) options.space_solver = SpaceSolver::iterative;
        if (sample % 2 == 1) add_dense_space(scaled, Hidden::all_matrices);
        INFO(sample);
        const SolveResult result = solve(scaled, options);
        if (!result.converged()) continue;
        ++converged;
        const Scheme euler = implicit_euler_fdto(1).scheme;
        const AllAtOnce expected = solve_all_at_once(problem, euler, 12);
        CHECK_CLOSE(result.cost.value(), cost_of_controls(problem, std::get<Tableau>(euler), expected.stage_controls),
                    promised_accuracy);
    }
    CHECK(converged >= 0.8 * count);
}

TEST_CASE("property: without factors, bounds give the least cost within them") {
    Random random(323);
    for (int sample = 0; sample < samples(8); ++sample) {
        Problem problem = random_problem(random, {random.any_objective(), random.chance(0.5), random.chance(0.5)});
        problem.control = MatrixXd::Identity(4, 2).sparseView();
        problem.weights.control = Weight::diagonal(random_scales(random, 2, 2));
        problem.bounds = {Trajectory::constant(VectorXd::Constant(2, -0.2)),
                          Trajectory::constant(VectorXd::Constant(2, 0.3))};
        const Propagator fine = parse_propagator(random.pick({"ie-fdto:3", "radau2:2"}));
        const BoundedOptimum best = solve_with_bounds(problem, std::get<Tableau>(fine.scheme), 4 * fine.steps);
        SolveOptions options = {.intervals = 4, .fine = fine, .rtol = 1e-10, .accelerate = Acceleration::krylov};
        if (sample % 2 == 0) options.space_solver = SpaceSolver::iterative;
        if (sample % 2 == 1) add_dense_space(problem, Hidden::all_matrices);
        INFO(sample);
        const SolveResult result = solve(problem, options);
        REQUIRE(result.converged());
        CHECK_CLOSE(result.cost.value(), best.cost, 1e-7);
        CHECK_CLOSE(result.at_bound.value(), best.at_bound, 1e-12);
    }
}

TEST_CASE("a user's solver is not taken on trust") {
    Random random(324);
    Problem problem = random_problem(random, {Objective::tracking});
    const SolveOptions options = {.intervals = 4, .fine = implicit_euler_fdto(3), .rtol = 1e-10};
    const double cost = solve(problem, options).cost.value();
    DenseSpace& space = add_dense_space(problem, Hidden::k_and_mass);

    space.spoil = [](VectorXd& x, bool) { x = x.cast<float>().cast<double>() * 1.01; };
    CHECK_CLOSE(solve(problem, options).cost.value(), cost, 1e-9);

    space.spoil = [](VectorXd& x, bool) { x.setZero(); };
    CHECK_FAILS_WITH(solve(problem, options), "the shifted solver left a relative residual of 1");
    space.spoil = [](VectorXd& x, bool) { x.resize(1); };
    CHECK_FAILS_WITH(solve(problem, options), "returned 1 values for a right-hand side of 4");
    space.spoil = [](VectorXd&, bool) { throw std::range_error("mine"); };
    CHECK_THROWS_AS(static_cast<void>(solve(problem, options)), std::range_error);

    for (const double factor : {0.0, std::nan("")}) {
        space.spoil = [&](VectorXd& x, bool transposed) { x *= transposed ? factor : 1; };
        const SolveResult result = solve(problem, options);
        CHECK(result.status == SolveStatus::inner_failure);
        CHECK_MENTIONS(result.message, factor == 0 ? "with the transpose of" : "found no finite solution");
    }
}

TEST_CASE("what needs the entries of the matrices is refused without them") {
    Random random(325);
    const Problem linear = random_problem(random, {Objective::tracking});
    Problem hidden = linear;
    add_dense_space(hidden, Hidden::k_and_mass);
    CHECK_FAILS_WITH(solve(hidden, {.fine = exact()}), "exact needs the entries of K and M");
    CHECK_FAILS_WITH(solve(hidden, {.block_solver = BlockMethod::direct}), "direct needs the factors");
    Problem twice = hidden;
    twice.k = linear.k;
    CHECK_FAILS_WITH(solve(twice), "the problem and its Space both give K");

    Problem nonlinear = as_nonlinear(linear);
    CHECK_FAILS_WITH(solve(nonlinear, {.space_solver = SpaceSolver::iterative}), "non-linear");
    nonlinear.space = std::make_shared<DenseSpace>();
    CHECK_FAILS_WITH(solve(nonlinear), "a non-linear problem factorises its own Jacobians");

    Problem indefinite = linear;
    indefinite.k *= -1e3;
    CHECK_FAILS_WITH(solve(indefinite, {.space_solver = SpaceSolver::iterative}), "needs a positive diagonal");
}

TEST_CASE("the automatic space solver iterates where factors are dense or do not fit") {
    const SparseMatrix plane = grid_laplacian(150, 2);
    const SparseMatrix cube = grid_laplacian(24, 3);
    CHECK_MENTIONS(choice_for(grid_laplacian(10, 3), 1e-3).reason, "the factors are small");
    CHECK_MENTIONS(choice_for(plane, 1e-3).reason, "a factor has only");
    CHECK(choice_for(cube, 1e-3).value == SpaceMethod::iterative);
    CHECK(choice_for(plane, 1e-3, 1e8).value == SpaceMethod::direct);
    CHECK_MENTIONS(choice_for(plane, 1e-3, 1e7).reason, "factors would take over");

    const Chosen<SpaceMethod> indefinite = choice_for(cube - 2000 * sparse_identity(cube.rows()), 1e-2);
    CHECK(indefinite.value == SpaceMethod::direct);
    CHECK_MENTIONS(indefinite.reason, "did not solve a fine step");
}

}  // namespace paraopt::testing
