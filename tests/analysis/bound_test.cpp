#include "paraopt/analysis/bound.hpp"

#include "paraopt/analysis/spectrum.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/propagator/coefficients.hpp"
#include "support/testing.hpp"
#include "support/wide.hpp"

namespace paraopt::testing {
namespace {

using Precise = Wide<768>;

struct PrecisePair {
    Precise phi;
    Precise psi;
};

/// The printed closed forms. Implicit Euler for tracking comes from the eigenvalues of a step's transfer matrix.
PrecisePair printed_coefficients(Objective objective, const Propagator& propagator, const Precise& sigma,
                                 const Precise& gamma) {
    const auto decay = [](const Precise& x) { return x > 2000 ? Precise(0) : exp(-x); };
    if (propagator == exact() && objective == Objective::terminal) {
        return {decay(sigma), sigma == 0 ? gamma : gamma * (1 - decay(2 * sigma)) / (2 * sigma)};
    }
    if (propagator == exact()) {
        const Precise s = sqrt(sigma * sigma + gamma * gamma);
        const Precise tanh_s = (1 - decay(2 * s)) / (1 + decay(2 * s));
        return {2 * decay(s) / (1 + decay(2 * s)) / (1 + sigma * tanh_s / s), gamma * tanh_s / (s + sigma * tanh_s)};
    }
    const Precise z = sigma / propagator.steps;
    const Precise g = gamma / propagator.steps;
    const bool fdto = propagator.method == "ie-fdto";
    if (objective == Objective::terminal) {
        const Precise phi = decay(propagator.steps * log(1 + z));
        return {phi, sigma == 0 ? gamma : gamma * (1 - phi * phi) / (sigma * (2 + z)) * (fdto ? 1 : 1 + z)};
    }
    const Precise psi = fdto ? g / ((1 + z) * (1 + z) + g * g) : g / (1 + z);
    const Precise phi = fdto ? psi * (1 + z) / g : 1 / (1 + z);
    const Precise half_trace = (1 + phi * phi + psi * psi) / (2 * phi);
    const Precise root = half_trace + sqrt(half_trace * half_trace - 1);
    const Precise power = decay(propagator.steps * log(root));
    const Precise sinh_ratio = (1 - power * power) / (root - 1 / root);
    const Precise d = (1 + power * power) / 2 + (1 / phi - half_trace) * sinh_ratio;
    return {power / d, psi / phi * sinh_ratio / d};
}

Precise bisected_root(const PrecisePair& fine, const PrecisePair& coarse) {
    const Precise delta_psi = fine.psi - coarse.psi;
    Precise near = -delta_psi / (coarse.psi + 1);
    Precise far = -delta_psi / coarse.psi;
    for (int i = 0; i < 60 && delta_psi != 0; ++i) {
        const Precise x = near * sqrt(far / near);  // the bracket can span 30 decades
        const Precise q = coarse.phi + (fine.phi - coarse.phi) / x;
        (abs(delta_psi) / (coarse.psi + (abs(q) < 1 ? 1 - q * q : 0)) > abs(x) ? near : far) = x;
    }
    return near;
}

Scenario random_euler_scenario(Random& random) {
    const auto euler = [&](std::int64_t steps) {
        return random.chance(0.5) ? implicit_euler(steps) : implicit_euler_fdto(steps);
    };
    return {random.objective(), random.chance(0.6) ? exact() : euler(std::llround(random.decades(0, 9))),
            euler(std::llround(random.decades(0, random.chance(0.8) ? 1.3 : 9)))};
}

Bound given_bound(Objective objective, double phi, double psi, double phi_coarse, double psi_coarse) {
    return bound({objective, given_coefficients(phi, psi), given_coefficients(phi_coarse, psi_coarse)}, 0, 1);
}

}  // namespace

TEST_CASE("bounds match the reference table, by either root method") {
    for (const auto& row : reference_table("bounds.csv")) {
        for (const auto root : {RootMethod::closed_form, RootMethod::bracket}) {
            INFO(row.describe());
            const Bound found = bound(row.scenario(), row.number("sigma_hat"), row.number("gamma_hat"), root);
            CHECK_CLOSE(found.rho_star.value(), row.number("rho_star"), 1e-9);
            CHECK(found.x_star.has_value() == !row.at("x_star").empty());
            if (found.x_star) CHECK_CLOSE(*found.x_star, row.number("x_star"), 1e-9);
        }
    }
}

TEST_CASE("property: coefficients and bounds match the printed formulas in 230 digits") {
    Random random(1);
    for (int i = 0; i < samples(600); ++i) {
        const Scenario scenario = random_euler_scenario(random);
        const bool tracking = scenario.objective == Objective::tracking;
        const double span = random.chance(0.5) ? 10 : 4;
        const double sigma_hat = tracking && random.chance(0.05) ? 0 : random.decades(-span, span);
        const double gamma_hat = random.decades(-span, span);
        INFO(tracking, " ", scenario.fine.name(), " ", scenario.coarse.name(), " ", sigma_hat, " ", gamma_hat);
        const auto fine = printed_coefficients(scenario.objective, scenario.fine, sigma_hat, gamma_hat);
        const auto coarse = printed_coefficients(scenario.objective, scenario.coarse, sigma_hat, gamma_hat);
        const auto computed = coefficients(scenario.objective, scenario.fine, sigma_hat, gamma_hat);
        CHECK_CLOSE(computed.phi_p, static_cast<double>(fine.phi), 1e-11);
        CHECK_CLOSE(computed.psi_p, static_cast<double>(fine.psi), 1e-11);

        const Precise delta_phi = fine.phi - coarse.phi;
        const Precise delta_psi = fine.psi - coarse.psi;
        const Precise gap = 1 - coarse.phi;
        const Precise root = tracking ? 0 : bisected_root(fine, coarse);
        const Precise rho =
            tracking ? sqrt((delta_phi * delta_phi + delta_psi * delta_psi) / (gap * gap + coarse.psi * coarse.psi))
                     : std::max(abs(delta_phi) / gap, abs(root));
        const Bound found = bound(scenario, sigma_hat, gamma_hat);
        CHECK_CLOSE(found.rho_star.value(), static_cast<double>(rho), 2e-10);
        if (!tracking) CHECK_CLOSE(found.x_star.value(), static_cast<double>(root), 2e-10);
    }
}

TEST_CASE("property: the closed form of x* is the bracketed root") {
    Random random(2);
    for (int i = 0; i < samples(2000); ++i) {
        Scenario scenario = random_euler_scenario(random);
        if (random.chance(0.3)) scenario.coarse = random.method(random.pick({1, 2, 5}));
        if (random.chance(0.2)) {
            scenario.fine = given_coefficients(random.uniform(-2, 2), random.decades(-6, 6));
            scenario.coarse = given_coefficients(random.uniform(-1, 1), random.decades(-6, 6));
        }
        scenario.objective = Objective::terminal;
        const double sigma_hat = random.decades(-10, 10);
        const double gamma_hat = random.decades(-10, 10);
        INFO(scenario.fine.name(), " ", scenario.coarse.name(), " ", sigma_hat, " ", gamma_hat);
        const Bound closed = bound(scenario, sigma_hat, gamma_hat);
        const Bound bracketed = bound(scenario, sigma_hat, gamma_hat, RootMethod::bracket);
        CHECK(closed.status == bracketed.status);
        CHECK_CLOSE(closed.x_star.value_or(0), bracketed.x_star.value_or(0), 2e-10);
    }
}

TEST_CASE("property: a batch has the bits of single points") {
    Random random(3);
    for (int i = 0; i < samples(12); ++i) {
        const Scenario scenario = random_euler_scenario(random);
        constexpr std::size_t count = 301;
        std::vector<double> sigma_hat(count), gamma_hat(count), rho_star(count), x_star(count);  // NOLINT
        std::vector<BoundStatus> status(count);
        for (double& value : sigma_hat) value = random.chance(0.02) ? 0 : random.decades(-10, 10);
        for (double& value : gamma_hat) value = random.decades(-10, 10);
        bound_batch(scenario, {sigma_hat, gamma_hat, rho_star, x_star, status});
        for (std::size_t k = 0; k < count; ++k) {
            const Bound single = bound(scenario, sigma_hat[k], gamma_hat[k]);
            CHECK(single.rho_star.value() == rho_star[k]);
            CHECK(single.status == status[k]);
            CHECK((single.x_star ? *single.x_star == x_star[k] : std::isnan(x_star[k])));
        }
    }
}

TEST_CASE("status says which assumptions hold") {
    const Scenario terminal = {Objective::terminal};
    CHECK(bound(terminal, 1e10, 1).status == BoundStatus::ok);  // φ underflows
    CHECK(bound({Objective::terminal, exact(), parse_propagator("radau3:50")}, 1e10, 1).status == BoundStatus::ok);
    CHECK(bound({Objective::terminal, exact(), parse_propagator("trap")}, 3, 1).status == BoundStatus::extended);
    CHECK(bound({Objective::terminal, exact(), parse_propagator("ee")}, 2, 1).status == BoundStatus::no_bound);
    CHECK(bound(terminal, -0.5, 1).status == BoundStatus::extended);
    CHECK(bound({}, -0.5, 1).status == BoundStatus::extended);
    CHECK(bound({Objective::tracking, exact(), parse_propagator("sdirk2")}, 1, 1).status == BoundStatus::extended);
    CHECK(given_bound(Objective::terminal, 1, 2, 1, 1).rho_star == 1.0);
    CHECK(given_bound(Objective::tracking, 0.5, 1, 1, 0).status == BoundStatus::no_bound);
}

TEST_CASE("terminal cost at σ̂ = 0 takes the limit") {
    for (const char* coarse : {"ie:1", "ie-fdto:7", "radau3:3"}) {
        const Bound found = bound({Objective::terminal, exact(), parse_propagator(coarse)}, 0, 0.3);
        CHECK(found.rho_star.value() == 0);
        CHECK(found.x_star.value() == 0);
        CHECK(found.status == BoundStatus::extended);
    }
}

TEST_CASE("a user's own coefficients, and the negative root") {
    CHECK_CLOSE(given_bound(Objective::tracking, 0.2, 0.7, 0.5, 0.3).rho_star.value(), std::sqrt(0.25 / 0.34), 1e-14);
    const Bound negative = given_bound(Objective::terminal, 0.5, 3, 0.5, 1);
    CHECK_CLOSE(negative.x_star.value(), -2 / 1.75, 1e-14);
    CHECK_CLOSE(negative.rho_star.value(), 2 / 1.75, 1e-14);
}

TEST_CASE("the new bound is between 0.8 and 1 times the earlier one") {
    const Scenario scenario = {Objective::terminal, exact(), implicit_euler_fdto(1)};
    Random random(4);
    for (int i = 0; i < samples(300); ++i) {
        const double sigma_hat = random.decades(-4, 4);
        const double gamma_hat = random.decades(-4, 4);
        const double ratio = bound(scenario, sigma_hat, gamma_hat).rho_star.value() /
                             earlier_bound(scenario, sigma_hat, gamma_hat).value();
        CHECK(ratio > 0.79);
        CHECK(ratio < 1 + 1e-9);
    }
    CHECK(!earlier_bound({Objective::terminal}, 1, 1));
}

TEST_CASE("known worst cases") {
    const auto check = [](const Scenario& scenario, double gamma_hat, double rho_star, double sigma_hat) {
        const WorstCase worst = worst_in_range(1e-3, 1e3, bound_measure(scenario, gamma_hat));
        CHECK_CLOSE(worst.value.value(), rho_star, 2e-7);
        CHECK_CLOSE(worst.sigma_hat.real(), sigma_hat, 1e-4);
    };
    check({Objective::tracking}, 1e-10, 0.2984256, 1.7933);  // Parareal's constant
    check({Objective::terminal}, 1e-10, 0.2984256, 1.7933);
    check({Objective::terminal}, 100, 0.40648853, 11.010);
    check({Objective::terminal, exact(), implicit_euler_fdto(1)}, 100, 2.3073078, 9.721);
}

}  // namespace paraopt::testing
