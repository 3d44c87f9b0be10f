// The one bound for every objective, and the exact factors of combined cost.

#include <sstream>

#include "analysis/spectrum/dense_eigenvalues.hpp"
#include "paraopt/analysis/bound.hpp"
#include "paraopt/analysis/growth.hpp"
#include "paraopt/analysis/iteration_matrix.hpp"
#include "paraopt/analysis/preconditioned_spectrum.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "support/dense_oracle.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

struct ClosedCase {
    Scenario scenario;
    Mode mode;

    [[nodiscard]] Bound found(RootMethod root = RootMethod::closed_form) const {
        return bound(scenario, mode.sigma_hat, mode.gamma_hat, root);
    }
    [[nodiscard]] std::string describe() const {
        std::ostringstream text;
        text.precision(17);
        text << static_cast<int>(scenario.objective) << ' ' << scenario.fine.name() << ' ' << scenario.coarse.name()
             << ' ' << mode.sigma_hat << ' ' << mode.gamma_hat << ' ' << scenario.terminal_weight_hat << ' '
             << mode.intervals;
        return text.str();
    }
};

/// A stable, an unstable or a complex mode. The parameters span so many decades to each side of 1.
ClosedCase closed_case(Random& random, Objective objective, double span) {
    const Propagator fine = random.chance(0.5) ? exact() : random.method(random.pick({5, 40}));
    const Scenario scenario = {objective, fine, random.method(random.pick({1, 1, 2, 7})),
                               random.chance(0.2) ? random.pick({0.0, 1.0}) : random.decades(-span, span)};
    const double real = random.chance(0.3) ? -random.decades(-span, 0.7) : random.decades(-span, span);
    const double imag = random.chance(0.4) ? random.decades(-span, std::min(span, 2.0)) : 0;
    return {scenario, {{real, imag}, random.decades(-span, span), random.pick({2, 3, 5, 8})}};
}

/// A, with ŵ as its closure.
Eigen::MatrixXcd closed_matrix(const ClosedCase& point, const Propagator& propagator) {
    const std::int64_t n = point.mode.intervals;
    Eigen::MatrixXcd matrix =
        matching_matrix(Objective::combined, scalar_maps(Objective::combined, propagator, point.mode), n);
    matrix(2 * n - 1, n - 1) = -point.scenario.terminal_weight_hat;
    return matrix;
}

}  // namespace

TEST_CASE("the bounds for combined cost, and for unstable and complex modes, match their reference values") {
    for (const TextRow& row : reference_table("bounds_unified.csv")) {
        INFO(row.describe());
        const std::complex sigma_hat(row.number("sigma_hat"), row.number("sigma_hat_imag"));
        for (const RootMethod root : {RootMethod::closed_form, RootMethod::bracket}) {
            const Bound found = bound(row.scenario(), sigma_hat, row.number("gamma_hat"), root);
            CHECK_CLOSE(found.rho_star.value(), row.number("rho_star"), 1e-9);
            if (row.objective() == Objective::combined) CHECK(found.status == BoundStatus::extended);
        }
    }
}

TEST_CASE("the radii for combined cost match their reference values") {
    for (const TextRow& row : reference_table("radii_combined.csv")) {
        INFO(row.describe());
        const Mode mode = {
            {row.number("sigma_hat"), row.number("sigma_hat_imag")}, row.number("gamma_hat"), row.whole("intervals")};
        CHECK_CLOSE(spectral_radius(row.scenario(), mode), row.number("rho"), 1e-9);
    }
}

TEST_CASE("property: the bound is the formula as it is written down, in 230 digits, over the whole range") {
    Random random(221);
    int bounded = 0;
    const int count = samples(300);
    for (int sample = 0; sample < count; ++sample) {
        const ClosedCase point =
            closed_case(random, random.pick({Objective::terminal, Objective::combined}), random.pick({1.5, 4.0, 10.0}));
        INFO(point.describe());
        const Bound found = point.found();
        if (!found.rho_star || point.scenario.fine == point.scenario.coarse) continue;
        ++bounded;
        const auto [rho_star, x_star] = wide_bound(point.scenario, point.mode);
        CHECK_CLOSE(*found.rho_star, rho_star, 1e-9);
        CHECK_CLOSE(found.x_star.value(), x_star, 1e-9);
        CHECK_CLOSE(point.found(RootMethod::bracket).x_star.value(), x_star, 1e-9);
    }
    CHECK(bounded > count / 2);
}

TEST_CASE("property: ρ ≤ ρ*, for every objective and for stable, unstable and complex modes") {
    Random random(222);
    int bounded = 0;
    const int count = samples(600);
    for (int sample = 0; sample < count; ++sample) {
        ClosedCase point = closed_case(random, random.any_objective(), random.pick({1.0, 3.0}));
        point.mode.intervals = random.pick({2, 3, 10, 40, 300});
        INFO(point.describe());
        const auto rho_star = point.found().rho_star;
        if (!rho_star) continue;
        ++bounded;
        CHECK(spectral_radius(point.scenario, point.mode) <= *rho_star * (1 + 2e-9));
    }
    CHECK(bounded > count / 2);
}

TEST_CASE("property: the radius for combined cost is the largest eigenvalue of the dense matrix, in 57 digits") {
    Random random(223);
    for (int sample = 0; sample < samples(40); ++sample) {
        ClosedCase point = closed_case(random, Objective::combined, random.pick({1.0, 4.0, 8.0}));
        point.mode.intervals = random.pick({1, 2, 3, 5});
        if (point.scenario.terminal_weight_hat == 0) point.mode.intervals += 1;
        INFO(point.describe());
        const double rho = spectral_radius(point.scenario, point.mode);
        if (std::isfinite(rho)) CHECK_CLOSE(rho, wide_radius(point.scenario, point.mode), 1e-9);
    }
}

TEST_CASE("the radius for combined cost is found where the mode neither decays nor couples") {
    const Scenario scenario = {Objective::combined, parse_propagator("trap:40"), parse_propagator("trap:2"), 1.1e6};
    const Mode mode = {{1.2e-6, 3.9e-4}, 1e-8, 5};
    CHECK_CLOSE(spectral_radius(scenario, mode), wide_radius(scenario, mode), 1e-9);
}

TEST_CASE("property: the radius for combined cost is found at any number of intervals, and stays below the bound") {
    Random random(231);
    for (int sample = 0; sample < samples(10); ++sample) {
        ClosedCase point = closed_case(random, Objective::combined, random.pick({2.0, 8.0}));
        point.mode.intervals = random.pick({100, 3000, 100'000, 10'000'000});
        INFO(point.describe());
        CHECK(spectral_radius(point.scenario, point.mode) <= point.found().rho_star.value_or(HUGE_VAL) * (1 + 2e-9));
    }
}

TEST_CASE("the radius for combined cost reaches its bound at ten million intervals, and ŵ = 0 is tracking") {
    for (const double weight : {1e-3, 1.0, 1e3}) {
        const Scenario scenario = {.objective = Objective::combined, .terminal_weight_hat = weight};
        const double rho = spectral_radius(scenario, {1, 0.5, max_radius_intervals});
        CHECK_CLOSE(rho, bound(scenario, 1, 0.5).rho_star.value(), 1e-6);
    }
    const Scenario open = {.objective = Objective::combined, .terminal_weight_hat = 0};
    CHECK_CLOSE(spectral_radius(open, {1, 0.5, 9}), spectral_radius({}, {1, 0.5, 9}), 1e-9);
    CHECK_CLOSE(bound(open, 1, 0.5).rho_star.value(), bound({}, 1, 0.5).rho_star.value(), 1e-9);
    CHECK(spectral_radius(open, {1, 0.5, 1}) == 0);
    CHECK_FAILS_WITH(bound({.objective = Objective::combined, .terminal_weight_hat = -1}, 1, 1), "terminal_weight_hat");
}

TEST_CASE("property: the growth, the spectrum and the preconditioner of combined cost are those of dense matrices") {
    Random random(224);
    for (int sample = 0; sample < samples(40); ++sample) {
        const ClosedCase point = closed_case(random, Objective::combined, 1);
        const auto& [scenario, mode] = point;
        INFO(point.describe());
        const Eigen::MatrixXcd coarse = closed_matrix(point, scenario.coarse);
        const Eigen::MatrixXcd defect = coarse - closed_matrix(point, scenario.fine);
        const Eigen::MatrixXcd iteration = dense_solve(coarse, defect);
        CHECK((iteration_matrix(scenario, mode) - iteration).norm() <= 1e-9 * iteration.norm() + 1e-13);
        CHECK_CLOSE(std::abs(iteration_eigenvalues(scenario, mode).front()), spectral_radius(scenario, mode), 1e-9);

        const Eigen::MatrixXcd r = dense_solve(coarse.transpose(), defect.transpose()).transpose();
        const Eigen::MatrixXcd square = r * r;
        const double norm =
            std::sqrt(dense_eigenvalues(Eigen::MatrixXcd(square.adjoint() * square)).cwiseAbs().maxCoeff());
        CHECK(std::abs(growth(scenario, mode, 2) - norm) <= 2e-6 * norm + 1e-13 * r.norm());

        const std::complex<double> alpha = random.pick({std::complex(-1.0), {0.6, 0.8}});
        const Eigen::MatrixXcd circulant = matching_matrix(
            Objective::combined, scalar_maps(Objective::combined, scenario.coarse, mode), mode.intervals, alpha);
        const Eigen::VectorXcd values = dense_eigenvalues(dense_solve(circulant, coarse));
        const auto found =
            preconditioned_spectrum(Objective::combined, scenario.coarse, mode, alpha, scenario.terminal_weight_hat);
        for (const auto value : {found.first, found.second})
            CHECK((values.array() - value).abs().minCoeff() <= 1e-6 * std::abs(found.first));
    }
}

TEST_CASE("a method whose couplings are complex or unequal has no bound with a terminal term") {
    const auto has_bound = [](Objective objective, const std::string& coarse, std::complex<double> sigma_hat) {
        return bound({objective, exact(), parse_propagator(coarse)}, sigma_hat, 1).rho_star.has_value();
    };
    CHECK(!has_bound(Objective::terminal, "ie", {1, 1}));
    CHECK(!has_bound(Objective::combined, "ie", {1, 1}));
    CHECK(!has_bound(Objective::combined, "sdirk2", 1));
    CHECK(has_bound(Objective::terminal, "sdirk2", {1, 1}));
    CHECK(has_bound(Objective::combined, "trap", {1, 1}));
    CHECK(has_bound(Objective::terminal, "ie", -0.5));
    CHECK(!paper_bound({Objective::terminal}, -0.5, 1).rho_star);
    CHECK(paper_bound({Objective::terminal}, 0, 1).rho_star == 0.0);
}

}  // namespace paraopt::testing
