#include "paraopt/analysis/growth.hpp"

#include "analysis/spectrum/dense_eigenvalues.hpp"
#include "paraopt/analysis/bound.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

Mode mode_of_row(const TextRow& row) {
    return {{row.number("sigma_hat"), row.number("sigma_hat_imag")},
            row.number("gamma_hat"),
            row.contains("intervals") ? row.whole("intervals") : 2};
}

/// ‖Rᵏ‖₂ from the dense matrices.
double dense_growth(const Scenario& scenario, const Mode& mode, std::int64_t power) {
    const auto matching = [&](const Propagator& propagator) {
        return matching_matrix(scenario.objective, scalar_maps(scenario.objective, propagator, mode), mode.intervals);
    };
    const Eigen::MatrixXcd coarse = matching(scenario.coarse);
    const Eigen::MatrixXcd step = dense_solve(coarse.transpose(), (coarse - matching(scenario.fine)).transpose());
    Eigen::MatrixXcd product = step;
    for (std::int64_t k = 1; k < power; ++k) product = product.lazyProduct(step).eval();
    return std::sqrt(dense_eigenvalues(Eigen::MatrixXcd(product.adjoint().lazyProduct(product))).cwiseAbs().maxCoeff());
}

}  // namespace

TEST_CASE("the wider tracking bound matches its reference table") {
    for (const TextRow& row : reference_table("bounds_general.csv")) {
        INFO(row.describe());
        const Mode mode = mode_of_row(row);
        const Bound found = bound(row.scenario(), mode.sigma_hat, mode.gamma_hat);
        CHECK_CLOSE(found.rho_star.value(), row.number("rho_star"), 1e-9);
        CHECK((found.status == BoundStatus::extended || has_paper_form(row.scenario(), mode.sigma_hat)));
    }
}

TEST_CASE("the wider tracking bound is never below the radius, and no short cut passes over it") {
    Random random(131);
    int bounded = 0;
    for (int sample = 0; sample < samples(300); ++sample) {
        const Scenario scenario = {
            Objective::tracking, random.chance(0.5) ? exact() : random.method(20),
            random.chance(0.2) ? parse_propagator("sdirk2") : random.method(random.pick({1, 2, 5}))};
        const Mode mode = {
            {random.pick({1, 1, 1, -1}) * random.decades(-6, 6), random.pick({0, 1, -1}) * random.decades(-6, 6)},
            random.decades(-6, 6),
            random.pick({2, 5, 40, 500})};
        INFO(scenario.fine.name(), " ", scenario.coarse.name(), " ", mode.sigma_hat, " ", mode.gamma_hat, " ",
             mode.intervals);
        const auto rho_star = bound(scenario, mode.sigma_hat, mode.gamma_hat).rho_star;
        if (!rho_star) continue;
        ++bounded;
        CHECK(spectral_radius(scenario, mode) <= *rho_star * (1 + 1e-9));
        CHECK(bound_measure(scenario, mode.gamma_hat)(mode.sigma_hat, 0.999 * *rho_star) == rho_star);
    }
    CHECK(bounded > samples(250));
}

TEST_CASE("the growth matches its reference table") {
    for (const TextRow& row : reference_table("growth.csv")) {
        INFO(row.describe());
        CHECK_CLOSE(growth(row.scenario(), mode_of_row(row), row.whole("power")), row.number("growth"), 1e-6);
    }
}

TEST_CASE("the growth is the norm of the dense power") {
    Random random(132);
    for (int sample = 0; sample < samples(60); ++sample) {
        const Scenario scenario = {random.objective(), exact(),
                                   parse_propagator(random.pick({"ie:1", "ie-fdto:2", "trap:1", "sdirk2:1"}))};
        const Mode mode = {{random.decades(-1, 2), random.pick({0, 1}) * random.decades(-1, 1)},
                           random.decades(-3, 3),
                           random.pick({2, 3, 9, 24})};
        const std::int64_t power = random.pick({1, 2, 7});
        INFO(sample);
        const double expected = dense_growth(scenario, mode, power);
        CHECK_CLOSE(growth(scenario, mode, power), expected, 1e-6);
        CHECK_CLOSE(growth(scenario, mode, power, 0.99 * expected), expected, 1e-6);
    }
}

TEST_CASE("on many intervals one iteration's growth nears the tracking bound, from below") {
    const double limit = bound({}, 1, 0.5).rho_star.value();
    const auto gap = [&](std::int64_t intervals) { return 1 - growth({}, {1, 0.5, intervals}, 1) / limit; };
    CHECK_CLOSE(gap(100) / gap(400), 16, 0.05);
    CHECK(gap(4000) > 0);
    CHECK(gap(4000) < gap(400) / 100 + 1e-6);
}

TEST_CASE("the worst iterations allow for the transient") {
    const auto count = [](Objective objective, std::complex<double> sigma_hat, double gamma_hat) {
        return worst_iterations({objective}, {{{30, sigma_hat}}, 1, gamma_hat, 32}, 1e-6);
    };
    CHECK(worst_iterations({Objective::terminal}, {{{1}}, 1, 1e4, 32}, 1e-6) == 18);
    CHECK(count(Objective::tracking, {0.01, 2}, 1e-4) == 54);
    CHECK(!worst_iterations({Objective::terminal, exact(), implicit_euler_fdto()}, {{{9.721}}, 1, 100, 10}, 1e-6));
}

TEST_CASE("no history of the solver rises above the growth") {
    Random random(133);
    for (int sample = 0; sample < samples(20); ++sample) {
        const double decay = random.decades(-2, 0.5);
        const double turn = random.uniform(0, 2.5);
        const Scenario scenario = {random.objective(), implicit_euler(8),
                                   parse_propagator(random.pick({"ie:1", "trap:1", "sdirk2:1"}))};
        const Problem problem = {.objective = scenario.objective,
                                 .k = Eigen::Matrix3d{{decay, turn, 0}, {-turn, decay, 0}, {0, 0, 3}}.sparseView(),
                                 .gamma = random.decades(-3, 3),
                                 .horizon = 12,
                                 .y_init = Eigen::Vector3d(1, 0, 1),
                                 .y_target = Eigen::Vector3d(0, 1, 1),
                                 .y_desired = Trajectory::constant(Eigen::Vector3d(0, 1, 1))};
        const auto history = solve(problem, {.intervals = 12,
                                             .fine = scenario.fine,
                                             .coarse = scenario.coarse,
                                             .gmres_tol = 1e-12,
                                             .max_iterations = 12,
                                             .initial = random.pick({Initial::zero, Initial::random})})
                                 .history;
        for (const IterationRecord& record : history) {
            const Measure measure =
                growth_measure(scenario, scaled_gamma(problem.objective, problem.gamma, 1), 12, record.iteration);
            const double most = worst_case({{{decay, turn}, 3}}, 1, measure).value.value();
            CHECK(record.residual <= (most * 1.001 + 1e-10) * history[0].residual);  // ‖f‖ has three digits
        }
    }
}

}  // namespace paraopt::testing
