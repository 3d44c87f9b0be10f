#include <numbers>

#include "analysis/spectrum/dense_eigenvalues.hpp"
#include "paraopt/analysis/bound.hpp"
#include "paraopt/coupled/design.hpp"
#include "paraopt/coupled/long_horizon.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "support/dense_space.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

/// Damped springs, each with a position and a speed, which one force drives and one sensor sees.
Problem springs(Eigen::Index count, double damping) {
    Eigen::MatrixXd k = Eigen::MatrixXd::Zero(2 * count, 2 * count);
    for (Eigen::Index j = 0; j < count; ++j)
        k.block<2, 2>(2 * j, 2 * j) = 3 * static_cast<double>(j + 1) * Eigen::Matrix2d{{damping, -1}, {1, damping}};
    const Eigen::VectorXd shares =
        Eigen::VectorXd::LinSpaced(2 * count, 1, static_cast<double>(2 * count)).cwiseInverse();
    return {.k = k.sparseView(),
            .gamma = 1,
            .control = shares.sparseView(),
            .observation = shares.transpose().sparseView()};
}

/// The largest eigenvalue of I − Ã(θ)⁻¹·A(θ), as the definition has it.
double symbol_radius(const DenseMaps& fine, const DenseMaps& coarse, double frequency) {
    const Eigen::Index n = fine.phi_p.rows();
    const auto symbol = [&](const DenseMaps& maps) {
        const Eigen::MatrixXcd identity = Eigen::MatrixXcd::Identity(n, n);
        Eigen::MatrixXcd matrix(2 * n, 2 * n);
        matrix << identity - std::polar(1.0, -frequency) * maps.phi_p, maps.psi_p, -maps.psi_q,
            identity - std::polar(1.0, frequency) * maps.phi_q;
        return matrix;
    };
    return dense_eigenvalues(dense_solve(symbol(coarse), symbol(coarse) - symbol(fine))).cwiseAbs().maxCoeff();
}

}  // namespace

TEST_CASE("property: the reduced rate is within its error of the dense one") {
    Random random(332);
    for (int sample = 0; sample < samples(8); ++sample) {
        INFO(sample);
        const Problem problem = random_rod(random, 72);
        const Propagator fine = random.pick({exact(), implicit_euler_fdto(5)});
        const Propagator coarse = parse_propagator(random.pick({"ie:1", "ie:2", "radau2", "trap"}));
        const std::int64_t intervals = random.pick({3, 5});
        const SystemRate dense = CoupledSystem(problem, {intervals, fine, RateRoute::dense}).rate(coarse);
        const SystemRate reduced = CoupledSystem(problem, {intervals, fine, RateRoute::reduced}).rate(coarse);
        CHECK(reduced.route == RateRoute::reduced);
        CHECK(std::abs(reduced.rho.value_or(-1) - dense.rho.value()) <= reduced.error + dense.error);
        CHECK(reduced.error <= 1e-3 * reduced.estimate);
    }
}

TEST_CASE("a small model comes from any solver in space, and a rate does not depend on those before it") {
    Problem problem = boundary_heat_problem(9, {Objective::terminal});
    RateOptions options = {3, implicit_euler(4), RateRoute::dense};
    const Propagator coarse = implicit_euler(2);
    const double expected = CoupledSystem(problem, options).rate(coarse).rho.value();
    options.route = RateRoute::reduced;
    const CoupledSystem system(problem, options);
    const SystemRate first = system.rate(coarse);
    CHECK(first.model_size < problem.size());
    CHECK(system.rate(parse_propagator("radau2")).rho.has_value());
    CHECK(system.rate(coarse).rho == first.rho);
    CHECK(system.rate(implicit_euler(4)).rho == 0.0);

    options.space_solver = SpaceSolver::iterative;
    CHECK_CLOSE(CoupledSystem(problem, options).rate(coarse).rho.value(), expected, 1e-3);
    options.space_solver = SpaceSolver::automatic;
    const DenseSpace& space = add_dense_space(problem, Hidden::all_matrices);
    CHECK_CLOSE(CoupledSystem(problem, options).rate(coarse).rho.value(), expected, 1e-3);
    CHECK(space.shifts.size() <= 12);
}

TEST_CASE("a large system takes the reduced route, unless it has lightly damped modes") {
    const auto route_of = [](const Problem& problem, std::int64_t intervals) {
        return CoupledSystem(problem, {intervals, implicit_euler(2), {}, 1}).options().route.value();
    };
    CHECK(route_of(springs(101, 0.3), 64) == RateRoute::reduced);
    CHECK(route_of(springs(101, 0.1), 64) == RateRoute::iterative);
    CHECK(route_of(springs(100, 0.3), 64) == RateRoute::iterative);
    CHECK(route_of(springs(101, 0.3), 20'000) == RateRoute::iterative);
}

TEST_CASE("a design on the reduced route finds the steps of the dense one") {
    const auto design = [](RateRoute route) {
        const CoupledSystem system(boundary_heat_problem(7), {3, implicit_euler(40), route});
        return design_coarse(system, {implicit_euler()}, 0.3, 32);
    };
    const SystemDesign dense = design(RateRoute::dense);
    const SystemDesign reduced = design(RateRoute::reduced);
    CHECK(dense.coarse.steps > 2);
    CHECK(reduced.meets_target);
    CHECK(reduced.coarse == dense.coarse);
    CHECK_CLOSE(reduced.rate.rho.value(), dense.rate.rho.value(), 1e-3);
}

TEST_CASE("property: where the modes decouple, the long-horizon factor is the bound") {
    Random random(333);
    for (int sample = 0; sample < samples(20); ++sample) {
        const double sigma_hat = random.decades(-3, 2);
        const double gamma_hat = random.decades(-3, 2);
        const Propagator coarse = implicit_euler(random.pick({1, 3}));
        const LongHorizon system(scalar_problem(sigma_hat, {.gamma = 1 / (gamma_hat * gamma_hat)}), {});
        CHECK_CLOSE(system.rate(coarse).rate.rho.value(),
                    bound({Objective::tracking, exact(), coarse}, sigma_hat, gamma_hat).rho_star.value(), 1e-6);
    }
}

TEST_CASE("property: the long-horizon factor is the highest radius of the symbol") {
    constexpr int steps = 60;
    Random random(334);
    for (int sample = 0; sample < samples(9); ++sample) {
        INFO(sample);
        const Problem problem =
            sample % 3 == 0
                ? springs(2, random.decades(-2, -1))
                : random_system(random, {Objective::tracking, false, random.chance(0.3), random.decades(-3, 1)});
        const Propagator coarse = parse_propagator(random.pick({"ie:1", "radau2", "gauss2"}));
        const double length = problem.horizon / 4;
        const auto [rate, frequency] = LongHorizon(problem, {length, implicit_euler(8)}).rate(coarse);
        Problem with_data = problem;
        with_data.y_init.setZero(problem.k.rows());
        with_data.y_desired = Trajectory::constant(Eigen::VectorXd::Zero(with_data.outputs()));
        TestRun run(with_data, {.intervals = 4, .fine = implicit_euler(8), .coarse = coarse});
        const DenseMaps of_fine = probed_maps(*run.parts.fine, with_data.size());
        const DenseMaps of_coarse = probed_maps(*run.parts.coarse, with_data.size());
        CHECK_CLOSE(rate.rho.value_or(-1), symbol_radius(of_fine, of_coarse, frequency), 1e-6);
        for (int step = 1; step <= steps; ++step)
            CHECK(symbol_radius(of_fine, of_coarse, std::numbers::pi * step / steps) <= (1 + 1e-6) * rate.estimate);
        if (sample % 3 == 0) continue;
        const Problem scaled = with_scaled_states(problem, random_scales(random, problem.size(), 20));
        CHECK_CLOSE(LongHorizon(scaled, {length, implicit_euler(8)}).rate(coarse).rate.rho.value_or(-1), rate.estimate,
                    1e-6);
    }
}

TEST_CASE("the long-horizon factor of a large system comes from a small model, and is what rho tends to") {
    const Problem problem = boundary_heat_problem(9, {.horizon = 6});
    const SystemRate found = LongHorizon(problem, {0.25, implicit_euler(4)}).rate(implicit_euler()).rate;
    CHECK(found.route == RateRoute::reduced);
    const CoupledSystem long_run(problem, {24, implicit_euler(4), RateRoute::reduced});
    CHECK_CLOSE(found.rho.value(), long_run.rate(implicit_euler()).rho.value(), 0.01);
    CHECK(LongHorizon(boundary_heat_problem(8), {}).rate(exact()).rate.route == RateRoute::dense);
    CHECK_FAILS_WITH(LongHorizon(boundary_heat_problem(2, {Objective::combined}), {}), "only tracking");
}

}  // namespace paraopt::testing
