// What the solver says of a run must be true of it.

#include "paraopt/coupled/rate.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/solver/solver.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

Problem scaled_by(Problem problem, double factor) {
    problem.y_init *= factor;
    problem.y_target *= factor;
    problem.y_desired.values *= factor;
    return problem;
}

}  // namespace

TEST_CASE("scaling all data scales the answer") {
    Random random(51);
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = random_problem(random, {objective, false, true});
        const auto expected = solve(problem, {.rtol = 1e-11});
        for (const double factor : {1e-290, 1e-170, 1e-100, 1e-12, 1e12, 1e100}) {
            const auto distance_of = [&](const SolveResult& result) {
                CHECK(result.converged());
                return distance({{}, result.solution.y / factor, result.solution.lambda / factor}, expected.solution);
            };
            const auto usual = solve(scaled_by(problem, factor));
            CHECK(distance_of(usual) < (factor < 1 ? 1e-4 : 1e-10));
            CHECK(usual.tol == (factor < 1 ? 1e-5 : 1e-12) * usual.history[0].residual);
            CHECK(distance_of(solve(scaled_by(problem, factor), {.initial = Initial::random})) < 1e-4);
            const auto relative = solve(scaled_by(problem, factor), {.rtol = 1e-11});
            CHECK(distance_of(relative) < 1e-12);
            CHECK(relative.iterations() == expected.iterations());
        }
    }
}

TEST_CASE("a tolerance that is given keeps its meaning, and either of two suffices") {
    const Problem tiny = scaled_by(scalar_problem(1), 1e-9);
    CHECK(automatic_tol == std::nextafter(1e-6, 1));
    CHECK(solve(tiny, {.tol = 1e-6}).iterations() == 0);
    CHECK(solve(scalar_problem(1)).tol == 1e-6);
    const double f0 = solve(tiny).zero_guess_residual;
    CHECK(solve(tiny, {.rtol = 1e-8}).tol == 1e-8 * f0);
    CHECK(solve(tiny, {.tol = 1e-12, .rtol = 1e-8}).tol == 1e-12);
    CHECK(solve(tiny, {.tol = 1e-30, .initial = Initial::random, .rtol = 1e-3}).tol == 1e-3 * f0);
    for (const auto initial : {Initial::zero, Initial::random})
        CHECK(solve(scaled_by(tiny, 0), {.initial = initial, .rtol = 1e-8}).converged());
}

TEST_CASE("intervals in which the state grows are solved right") {
    for (const double sigma : {-30.0, -70.0, -130.0, -400.0}) {
        for (const double gamma : {1e-4, 1.0, 1e4}) {
            INFO(sigma, " ", gamma);
            const Problem problem = scalar_problem(sigma, {.gamma = gamma});
            const auto result =
                solve(problem,
                      {.fine = parse_propagator("radau3:400"), .coarse = exact(), .every_step = true, .rtol = 1e-10});
            const auto expected = solve(
                problem, {.intervals = 4000, .fine = parse_propagator("radau3"), .coarse = exact(), .rtol = 1e-13});
            CHECK(result.converged());
            CHECK(result.iterations() <= 4);
            CHECK(distance(result.solution, expected.solution) < 1e-7);
        }
    }
    // As the coarse propagator too, and with a method that is itself unstable.
    CHECK(solve(scalar_problem(-130, {.gamma = 1}), {.fine = exact(), .coarse = parse_propagator("radau3:60")})
              .converged());
    CHECK(solve(scalar_problem(1e3), {.fine = parse_propagator("ee:20"), .coarse = parse_propagator("ee:20")})
              .converged());
}

TEST_CASE("the failure of an inner solve is named, and is not ParaOpt's") {
    const auto check = [](const SolveResult& result, const std::string& cause) {
        CHECK(result.status == SolveStatus::inner_failure);
        CHECK_MENTIONS(result.inner_failure, cause);
    };
    // Too large for a factor of all steps. Its modes are alike, so conjugate gradients end soon.
    Problem growing = periodic_problem({1e-30, 0}, 30);
    growing.k.diagonal().array() -= 200;
    check(solve(growing, {.intervals = 4, .fine = parse_propagator("radau2:60")}),
          "the fine propagator could not solve interval 1 of 4");
    check(solve(periodic_problem(heat, 8, {Objective::terminal}),
                {.intervals = 32, .alpha = 1e12, .initial = Initial::random}),
          "GMRES left");
    Problem blowing_up = lotka_volterra_problem({Objective::terminal});
    blowing_up.dynamics->g = [](const Eigen::VectorXd& y) -> Eigen::VectorXd { return 100 + y.array().square(); };
    blowing_up.dynamics->jacobian = [](const Eigen::VectorXd& y) { return SparseMatrix((2 * y).asDiagonal()); };
    check(solve(blowing_up, {.fine = implicit_euler(1)}), "Newton's method");
}

TEST_CASE("a black-box block solve that misses its tolerance says so") {
    // The callable is affine while the solver is set up, and afterwards is not.
    bool is_affine = true;
    const auto step = [&](std::int64_t, const Eigen::VectorXd& y, const Eigen::VectorXd&) -> Eigen::VectorXd {
        return is_affine ? Eigen::VectorXd(y / 2) : 50 * y.cwiseAbs();
    };
    const auto result = solve(scalar_problem(3, {Objective::terminal}),
                              {.coarse = BlackBox{step, step},
                               .precond = Precond::general,
                               .block_solver = BlockMethod::black_box,
                               .max_iterations = 2,
                               .on_iteration = [&](const IterationRecord&) { is_affine = false; }});
    CHECK(result.status == SolveStatus::inner_failure);
    CHECK_MENTIONS(result.inner_failure, "black-box block solver left");
}

TEST_CASE("a slow iteration is not called diverged, and one that does diverge is") {
    Random random(193);
    int slow_runs = 0;
    for (int sample = 0; sample < samples(40); ++sample) {
        Problem problem = random_system(random, {Objective::tracking, false, false, random.decades(-8, -4)});
        const SolveOptions options = {.intervals = random.pick({4, 10}), .fine = implicit_euler_fdto(5)};
        const auto rho = CoupledSystem(problem, {options.intervals, implicit_euler_fdto(5)}).rate(implicit_euler()).rho;
        const SolveStatus status = solve(problem, options).status;
        INFO("sample ", sample, ", rho ", rho.value_or(-1));
        if (rho.value_or(1) < 1) CHECK(status != SolveStatus::diverged);
        if (rho > 1.05) CHECK(status == SolveStatus::diverged);
        if (rho > 0.996 && rho < 1) ++slow_runs;
    }
    CHECK(slow_runs >= 5);
    const Problem stiff = scalar_problem(15, {Objective::terminal, 2e-3});
    CHECK(solve(stiff, {.fine = exact(), .coarse = implicit_euler_fdto()}).status == SolveStatus::diverged);
}

TEST_CASE("subspace enhancement converges wherever plain ParaOpt does, and no later") {
    Random random(194);
    for (int sample = 0; sample < samples(40); ++sample) {
        const Problem problem = random_system(random, {random.objective(), false, false, random.decades(-6, 0)});
        SolveOptions options = {.intervals = random.pick({4, 10, 20}), .max_iterations = 60, .rtol = 1e-8};
        const SolveResult plain = solve(problem, options);
        if (!plain.converged()) continue;
        options.subspace = Subspace::generic;
        const SolveResult enhanced = solve(problem, options);
        INFO("sample ", sample);
        CHECK(enhanced.converged());
        CHECK(enhanced.iterations() <= plain.iterations());
    }
}

TEST_CASE("a run says where it left its plan") {
    const auto fallbacks = [](const SolveResult& result) {
        std::string text;
        for (const auto& [topic, choice, reason] : result.fallbacks)
            text += topic + ": " + choice + "; " + reason + "\n";
        return text;
    };
    CHECK(fallbacks(solve(scalar_problem(1))) == "");
    CHECK_MENTIONS(fallbacks(solve(scalar_problem(-130, {.gamma = 1}),
                                   {.fine = parse_propagator("radau3:60"), .coarse = exact()})),
                   "intervals of radau3:60: a factor of all steps");
    // With g = 0 and α = 1, the block of the frequency 0 vanishes.
    Problem still = lotka_volterra_problem({Objective::terminal});
    still.dynamics = {[](const Eigen::VectorXd& y) -> Eigen::VectorXd { return 0 * y; },
                      [](const Eigen::VectorXd&) { return SparseMatrix(2, 2); }};
    const SolveResult result = solve(still, {.alpha = 1});
    CHECK(result.converged());
    CHECK_MENTIONS(fallbacks(result),
                   "preconditioner: none in some iterations; with the average of g', P(alpha) is singular");
}

TEST_CASE("a singular preconditioner is dropped if the solver chose it, and is an error if the user did") {
    constexpr Eigen::Index size = 40;
    Eigen::MatrixXd k = 22 * Eigen::MatrixXd::Identity(size, size);
    k.diagonal(-1).setConstant(-62);
    const Problem chain = {.k = k.sparseView(),
                           .gamma = 1e-3,
                           .horizon = 0.5,
                           .y_init = Eigen::VectorXd::Ones(size),
                           .y_desired = Trajectory::constant(Eigen::VectorXd::Zero(size)),
                           .weights = {.control = Weight::diagonal(Eigen::VectorXd::LinSpaced(size, 1, 2))}};
    SolverSettings settings = {.intervals = 20, .fine = implicit_euler(2), .coarse = implicit_euler(2)};
    settings.preconditioner.blocks = BlockMethod::iterative;
    const SolveResult result = solve_once(chain, settings);
    REQUIRE(result.converged());
    CHECK_CLOSE(result.cost.value(), 2.0285522406999053, promised_accuracy);
    CHECK(!result.alpha);
    CHECK_MENTIONS(result.fallbacks.at(0).reason, "singular");
    settings.preconditioner.algorithm = Precond::general;
    CHECK_FAILS_WITH(solve_once(chain, settings), "singular");
}

TEST_CASE("runs inside a caller's parallel loop are those outside it") {
    const Problem problem = periodic_problem(heat, 6);
    const auto expected = solve(problem, {.intervals = 20});
    std::vector<int> is_same(6);
#pragma omp parallel for num_threads(3)
    for (int i = 0; i < 6; ++i)
        is_same[i] = solve(problem, {.intervals = 20, .threads = i % 3}).solution.y == expected.solution.y;
    CHECK(is_same == std::vector<int>(6, 1));
}

}  // namespace paraopt::testing
