#include "analysis/spectrum/dense_eigenvalues.hpp"
#include "paraopt/analysis/matrix_spectrum.hpp"
#include "paraopt/coupled/design.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "solver/algebra/dense.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

constexpr std::array all_routes = {std::pair(RateRoute::dense, 1e-6), std::pair(RateRoute::iterative, 1e-3),
                                   std::pair(RateRoute::reduced, 1e-3)};

/// Ã and A, with all of y above all of λ̂.
std::pair<Eigen::MatrixXcd, Eigen::MatrixXcd> whole_matrices(const Problem& problem, const SolveOptions& options) {
    TestRun run(problem, options);
    const Eigen::Index size = problem.size();
    const auto matching = [&](IntervalSolver& solver) {
        Eigen::MatrixXcd matrix = matching_matrix(problem.objective, probed_maps(solver, size), options.intervals);
        for (Eigen::Index j = 0; j < size && has_terminal_cost(problem.objective); ++j)
            matrix.col(matrix.cols() / 2 - size + j).tail(size) =
                -run.parts.system.closure(Eigen::VectorXd::Unit(size, j), Terms::linear);
        return matrix;
    };
    return {matching(*run.parts.coarse), matching(*run.parts.fine)};
}

Eigen::VectorXcd whole_matrix_spectrum(const Problem& problem, const SolveOptions& options) {
    const auto [coarse, fine] = whole_matrices(problem, options);
    return dense_eigenvalues(dense_solve(coarse, coarse - fine));
}

double whole_matrix_rate(const Problem& problem, const SolveOptions& options) {
    return whole_matrix_spectrum(problem, options).cwiseAbs().maxCoeff();
}

}  // namespace

TEST_CASE("all routes give the largest eigenvalue of the whole iteration matrix") {
    Random random(134);
    for (int sample = 0; sample < samples(24); ++sample) {
        Problem problem =
            random_problem(random, {random.objective(), false, random.chance(0.5), random.decades(-3, 1)});
        if (random.chance(0.7)) problem.control = Eigen::Vector4d(1, 0, -2, 0.5).sparseView();
        if (random.chance(0.7))
            problem.observation = Eigen::Matrix4d(Eigen::Vector4d(0, 3, 1, 0).asDiagonal()).sparseView();
        const Propagator fine = random.pick({exact(), implicit_euler(10)});
        const Propagator coarse = parse_propagator(random.pick({"ie:1", "ie-fdto:2", "lobatto3c2:1"}));
        const std::int64_t intervals = random.pick({2, 3, 7});
        const double expected = whole_matrix_rate(problem, {.intervals = intervals, .fine = fine, .coarse = coarse});
        for (const auto& [route, accuracy] : all_routes) {
            const SystemRate rate = CoupledSystem(problem, {intervals, fine, route}).rate(coarse);
            CHECK(rate.route == route);
            CHECK_CLOSE(rate.rho.value(), expected, accuracy);
        }
    }
}

TEST_CASE("all routes take combined cost, weights, and a mass matrix that is not symmetric") {
    Random random(226);
    for (int sample = 0; sample < samples(24); ++sample) {
        INFO(sample);
        const Problem problem = random_weighted_problem(random);
        const Propagator fine = random.pick({exact(), implicit_euler(10)});
        const std::int64_t intervals = random.pick({2, 3, 7});
        const double expected = whole_matrix_rate(problem, {.intervals = intervals, .fine = fine});
        for (const auto& [route, accuracy] : all_routes) {
            const double rho = CoupledSystem(problem, {intervals, fine, route}).rate(implicit_euler()).rho.value();
            CHECK(std::abs(rho - expected) <= accuracy * expected + 1e-7);
        }
    }
}

TEST_CASE("the rate is that of the dense eigenvalues, in any units of the states") {
    Random random(191);
    for (int sample = 0; sample < samples(60); ++sample) {
        const Problem problem =
            random_system(random, {random.objective(), false, random.chance(0.2), random.decades(-5, 1)});
        const Problem scaled = with_scaled_states(problem, random_scales(random, problem.size(), 20));
        const Propagator fine = random.pick({exact(), implicit_euler_fdto(3)});
        const std::int64_t intervals = sample % 10 == 0 ? 24 : random.pick({2, 3, 5});
        const double expected = whole_matrix_rate(problem, {.intervals = intervals, .fine = fine});
        INFO("sample ", sample);
        for (const auto& [route, accuracy] : all_routes) {
            const SystemRate rate = CoupledSystem(scaled, {intervals, fine, route}).rate(implicit_euler());
            CHECK_CLOSE(rate.rho.value_or(-1), expected, accuracy);
        }
    }
}

TEST_CASE("Arnoldi's method is right where one eigenvalue dominates, and its start is nearly an eigenvector") {
    Random random(192);
    for (int sample = 0; sample < samples(6); ++sample) {
        const Problem problem = {.objective = Objective::terminal,
                                 .k = Eigen::Matrix2d{{0, 0}, {0, random.uniform(1, 4)}}.sparseView(),
                                 .gamma = random.decades(-5, -2),
                                 .horizon = 1,
                                 .y_init = Eigen::Vector2d::Zero(),
                                 .y_target = Eigen::Vector2d::Zero(),
                                 .control = Eigen::Vector2d(0, 1).sparseView()};
        const SolveOptions run = {.intervals = 41, .fine = implicit_euler_fdto()};
        const SystemRate rate = CoupledSystem(problem, {run.intervals, implicit_euler_fdto()}).rate(implicit_euler());
        CHECK_CLOSE(rate.rho.value_or(-1), whole_matrix_rate(problem, run), 1e-6);
        CHECK(rate.applications < 4 * run.intervals);  // so it did not write out all of R
    }
}

TEST_CASE("for a symmetric K with no B or C, all routes agree with the modes") {
    Random random(135);
    for (int sample = 0; sample < samples(16); ++sample) {
        const Problem problem =
            sample % 4 == 0
                ? scalar_problem(3, {random.objective()})
                : random_problem(random, {random.objective(), true, random.chance(0.5), random.decades(-4, 3)});
        const std::int64_t intervals = sample == 0 ? 2 : random.pick({2, 8, 20});
        const double length = problem.horizon / static_cast<double>(intervals);
        const Measure modal =
            radius_measure({problem.objective}, scaled_gamma(problem.objective, problem.gamma, length), intervals);
        const double expected = worst_case(matrix_spectrum(problem.k, problem.mass), length, modal).value.value();
        for (const auto& [route, accuracy] : all_routes)
            CHECK_CLOSE(CoupledSystem(problem, {intervals, exact(), route}).rate(implicit_euler()).rho.value(),
                        expected, accuracy);
    }
}

TEST_CASE("a larger system, whose preconditioner is that of another propagator, has the same rate on both routes") {
    const Problem problem = boundary_heat_problem(6, {Objective::terminal});
    const auto rate = [&](RateRoute route) {
        return CoupledSystem(problem, {4, implicit_euler(100), route}).rate(implicit_euler(20)).rho.value();
    };
    CHECK_CLOSE(rate(RateRoute::iterative), rate(RateRoute::dense), 1e-3);
}

TEST_CASE("the spectrum and the growth are those of the whole iteration matrix") {
    Random random(331);
    for (int sample = 0; sample < samples(12); ++sample) {
        INFO(sample);
        Problem problem =
            random_problem(random, {random.any_objective(), false, random.chance(0.5), random.decades(-2, 1)});
        if (random.chance(0.7)) problem.control = Eigen::Vector4d(1, 0.5, -2, 0.5).sparseView();
        if (random.chance(0.7)) problem.observation = Eigen::RowVector4d(0.5, 3, 1, 1).sparseView();
        const SolveOptions run = {.intervals = random.pick({2, 3, 5}), .fine = implicit_euler(6)};
        const std::int64_t power = random.pick({0, 1, 3});

        // The norm is that of M, which weighs each interface's y and λ̂.
        const auto [coarse, fine] = whole_matrices(problem, run);
        const Eigen::MatrixXd map = dense_solve(coarse.transpose(), (coarse - fine).transpose()).transpose().real();
        Eigen::MatrixXd weight = Eigen::MatrixXd::Identity(map.rows(), map.cols());
        for (Eigen::Index i = 0; i < map.rows() && problem.mass.size() > 0; i += 4)
            weight.block(i, i, 4, 4) = problem.mass;
        Eigen::MatrixXd square = weight;
        for (std::int64_t k = 0; k < power; ++k) square = product(map.transpose(), product(square, map));
        const double growth = std::sqrt(dense_eigenvalues(lu_solution(weight, square)).cwiseAbs().maxCoeff());

        const Eigen::ArrayXcd expected = whole_matrix_spectrum(problem, run);
        for (const RateRoute route : {RateRoute::dense, RateRoute::reduced}) {
            const CoupledSystem system(problem, {run.intervals, implicit_euler(6), route});
            CHECK_CLOSE(system.growth(implicit_euler(), power).growth.value_or(-1), growth,
                        route == RateRoute::dense ? 1e-6 : 1e-3);
            const SystemSpectrum spectrum = system.spectrum(implicit_euler());
            CHECK(spectrum.count == expected.size());
            CHECK_CLOSE(std::abs(spectrum.values.at(0)), expected.abs().maxCoeff(), 1e-9);
            for (const auto value : spectrum.values)
                CHECK((expected - value).abs().minCoeff() <= 1e-3 * expected.abs().maxCoeff());
        }
    }
}

TEST_CASE("eigenvalues that are all rounding are left out of the spectrum") {
    // Nothing reaches the second mode, so its eigenvalues are 0. A dense solver spreads them on a circle.
    const Eigen::Matrix2d turn{{0.6, -0.8}, {0.8, 0.6}};
    const Problem problem = {.k = (turn * Eigen::Vector2d(1, 9).asDiagonal() * turn.transpose()).eval().sparseView(),
                             .horizon = 4,
                             .control = turn.col(0).sparseView(),
                             .observation = turn.col(0).transpose().sparseView()};
    const SystemSpectrum spectrum = CoupledSystem(problem, {.intervals = 21}).spectrum(implicit_euler());
    CHECK(spectrum.count == 80);
    CHECK(spectrum.values.size() >= 2);
    CHECK(spectrum.values.size() <= 40);
    CHECK_FAILS_WITH(CoupledSystem(problem, {.intervals = 1002}).spectrum(implicit_euler()), "at most 4000");
    CHECK_FAILS_WITH(CoupledSystem(problem, {.route = RateRoute::iterative}).growth(implicit_euler(), 1), "iterative");
}

TEST_CASE("a rate that has not settled, or that overflows, has no value") {
    const SystemRate hurried =
        CoupledSystem(periodic_problem(heat, 3), {.intervals = 300, .max_applications = 20}).rate(implicit_euler());
    CHECK(!hurried.rho);
    CHECK(hurried.error > 1e-3 * hurried.estimate);
    const CoupledSystem stiff(scalar_problem(1e9, {Objective::terminal}), {});
    CHECK(!stiff.rate(parse_propagator("ee:100")).rho);
    CHECK(stiff.rate(exact()).rho == 0.0);
}

TEST_CASE("a design finds the least steps in few evaluations, and says if that is not proved") {
    const CoupledSystem system(boundary_heat_problem(3), {.intervals = 6});
    const SystemDesign design = design_coarse(system, {implicit_euler()}, 0.01, 1000);
    CHECK(design.meets_target);
    CHECK(design.coarse.steps > 20);
    CHECK(design.evaluations <= 10);
    CHECK(!design.is_least);
    CHECK(design.rate.rho.value() <= 0.01);
    CHECK(system.rate(implicit_euler(design.coarse.steps - 1)).rho.value() > 0.01);
    CHECK(design_coarse(system, {implicit_euler()}, 1, 1000).is_least);
    const SystemDesign short_of_it = design_coarse(system, {implicit_euler()}, 0.01, 5);
    CHECK(!short_of_it.meets_target);
    CHECK(short_of_it.rate.rho == system.rate(implicit_euler(5)).rho);
}

}  // namespace paraopt::testing
