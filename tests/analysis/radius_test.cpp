#include "paraopt/analysis/radius.hpp"

#include "analysis/radius/stiff_modes.hpp"
#include "analysis/spectrum/dense_eigenvalues.hpp"
#include "paraopt/analysis/bound.hpp"
#include "paraopt/analysis/iteration_matrix.hpp"
#include "paraopt/analysis/preconditioned_spectrum.hpp"
#include "paraopt/detail/format.hpp"
#include "support/dense_oracle.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

Mode mode_of(const TextRow& row) {
    return {{row.number("sigma_hat"), row.contains("sigma_hat_imag") ? row.number("sigma_hat_imag") : 0},
            row.number("gamma_hat"),
            row.whole("intervals")};
}

struct RandomCase {
    Scenario scenario;
    Mode mode;

    RandomCase(Random& random, std::int64_t interfaces) {
        const auto magnitude = [&] { return random.chance(0.5) ? random.decades(-8, 8) : random.decades(-2, 2); };
        scenario = {random.objective(), random.chance(0.6) ? exact() : implicit_euler(random.pick({2, 10, 1000})),
                    random.method(random.pick({1, 1, 2, 3}))};
        mode = {{random.chance(0.15) ? -random.decades(-8, 0.5) : magnitude(), random.chance(0.2) ? magnitude() : 0},
                magnitude(),
                interfaces + (scenario.objective == Objective::tracking ? 1 : 0)};
        if (!random.chance(0.15)) return;
        // A user's own coefficients, often with δφ = 0 or δψ = 0.
        const double phi = random.uniform(-1.2, 1.2);
        const double psi = random.decades(-3, 3);
        scenario.coarse = given_coefficients(phi, psi);
        scenario.fine =
            given_coefficients(random.pick({phi, random.uniform(-1, 1)}), random.pick({psi, random.decades(-3, 3)}));
        mode.sigma_hat = 0;
    }

    [[nodiscard]] std::string describe() const {
        return formatted("{} {} {} {} {} {} {}", scenario.objective == Objective::tracking, scenario.fine.name(),
                         scenario.coarse.name(), mode.sigma_hat.real(), mode.sigma_hat.imag(), mode.gamma_hat,
                         mode.intervals);
    }
};

}  // namespace

TEST_CASE("radii match the reference tables") {
    for (const std::string name : {"radii.csv", "radii_general.csv", "radii_long.csv"}) {
        for (const auto& row : reference_table(name)) {
            INFO(row.describe());
            const Mode mode = mode_of(row);
            CHECK_CLOSE(spectral_radius(row.scenario(), mode), row.number("rho"),
                        name == "radii_long.csv" ? 1e-11 : 1e-9);
            if (mode.intervals > 20) continue;
            CHECK_CLOSE(std::abs(iteration_eigenvalues(row.scenario(), mode).front()), row.number("rho"), 1e-9);
        }
    }
}

TEST_CASE("property: the radius is the dense one in a wide type") {
    Random random(5);
    for (int i = 0; i < samples(120); ++i) {
        const RandomCase sample(random, random.pick({1, 2, 3, 4, 6}));
        INFO(sample.describe());
        const double expected = wide_radius(sample.scenario, sample.mode);
        CHECK_CLOSE(spectral_radius(sample.scenario, sample.mode), expected, 1e-10);
        CHECK_CLOSE(std::abs(iteration_eigenvalues(sample.scenario, sample.mode).front()), expected, 1e-10);
    }
}

TEST_CASE("property: the radius is within its bound") {
    Random random(6);
    for (int i = 0; i < samples(400); ++i) {
        RandomCase sample(random, std::llround(random.decades(0, 3.5)));
        sample.mode.sigma_hat.imag(0);
        INFO(sample.describe());
        const double radius = spectral_radius(sample.scenario, sample.mode);
        const Bound limit = bound(sample.scenario, sample.mode.sigma_hat.real(), sample.mode.gamma_hat);
        CHECK(radius <= limit.rho_star.value_or(HUGE_VAL) * (1 + 1e-9));
        CHECK(spectral_radius(sample.scenario, sample.mode, 0.9 * radius) == radius);
    }
}

TEST_CASE("property: a stiff mode that is passed over is below the limit") {
    Random random(8);
    int passed_over = 0;
    for (int i = 0; i < samples(400); ++i) {
        RandomCase sample(random, random.pick({1, 3, 30}));
        sample.mode.sigma_hat.real(random.decades(0, 5));
        INFO(sample.describe());
        const double radius = spectral_radius(sample.scenario, sample.mode);
        CHECK(!is_clearly_below(sample.scenario, sample.mode, radius));
        passed_over += is_clearly_below(sample.scenario, sample.mode, 0.5) ? 1 : 0;
    }
    CHECK(passed_over > samples(100));
}

TEST_CASE("the paper's cases A and B, a million intervals, and equal propagators") {
    const Scenario scenario = {Objective::tracking, exact(), implicit_euler(10)};
    CHECK_CLOSE(spectral_radius(scenario, {1e-6, 6, 50}), 0.2059160561, 1e-9);
    CHECK_CLOSE(spectral_radius(scenario, {6e-4, 0.4, 50}), 0.01937593538, 1e-9);
    CHECK_CLOSE(spectral_radius(scenario, {6e-4, 0.4, 1'000'000}), 0.01961347553, 1e-9);
    CHECK(spectral_radius({Objective::tracking, implicit_euler(3), implicit_euler(3)}, {1, 1, 9}) == 0);
    CHECK(spectral_radius({Objective::terminal}, {0, 1, 9}) == 0);
    CHECK_FAILS_WITH(spectral_radius(scenario, {1, 1, 1}), "at least 2");
}

TEST_CASE("the listed eigenvalues are all of the matrix's") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Mode mode = {0.7, 0.4, 8};
        const Eigen::MatrixXcd matrix = iteration_matrix({objective}, mode);
        const auto values = iteration_eigenvalues({objective}, mode);
        REQUIRE(std::ssize(values) == matrix.rows());
        for (const auto expected : dense_eigenvalues(matrix)) {
            CHECK(std::ranges::count_if(values, [&](auto value) { return std::abs(value - expected) < 1e-10; }) == 1);
        }
    }
}

TEST_CASE("property: the preconditioned spectrum is the dense one") {
    Random random(7);
    for (int i = 0; i < samples(200); ++i) {
        const Objective objective = random.objective();
        const Propagator coarse = random.method(random.pick({2, 5}));
        const Mode mode = {{random.decades(-2, 0.5), random.chance(0.3) ? random.uniform(-1, 1) : 0},
                           random.decades(-2, 1),
                           random.pick({2, 3, 7, 12})};
        const auto alpha = random.pick<std::complex<double>>({-1, 1, 1e-4, {0.6, 0.8}, {0.3, -0.1}});
        INFO(coarse.name(), " ", mode.sigma_hat, " ", mode.gamma_hat, " ", mode.intervals, " ", alpha);
        const DenseMaps maps = scalar_maps(objective, coarse, mode);
        const Eigen::MatrixXcd product = dense_solve(matching_matrix(objective, maps, mode.intervals, alpha),
                                                     matching_matrix(objective, maps, mode.intervals));
        // Traces of powers stay accurate where the eigenvalues are defective.
        const Eigen::MatrixXcd excess = product - Eigen::MatrixXcd::Identity(product.rows(), product.cols());
        const auto found = preconditioned_spectrum(objective, coarse, mode, alpha);
        const auto first = found.first - 1.0;
        const auto second = found.second - 1.0;
        const double scale = 1 + found.distance;
        CHECK(std::abs(first + second - excess.trace()) < 1e-10 * scale);
        CHECK(std::abs(first * first + second * second - (excess * excess).trace()) < 1e-10 * scale * scale);
        CHECK(std::abs(found.distance - std::abs(first)) < 1e-12 * scale);
    }
    CHECK_FAILS_WITH(preconditioned_spectrum(Objective::terminal, implicit_euler(), {0, 1, 5}, 1),
                     "P(alpha) is singular");
}

}  // namespace paraopt::testing
