#include "analysis/bounds/kernel/bound_kernel.hpp"
#include "analysis/bounds/ladder_bound.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

/// A named method, a θ-method, or a tableau with entries of both signs.
Propagator any_propagator(Random& random) {
    const auto steps =
        static_cast<std::int64_t>(random.chance(0.5) ? 1 : random.decades(0, random.pick({1.5, 1.5, 9.0})));
    if (random.chance(0.5)) return random.method(steps);
    if (random.chance(0.4)) return theta_method(random.uniform(0, 1), steps);
    Tableau tableau;
    tableau.a.resize(random.pick({1, 2, 2, 3, 4}));
    for (auto& row : tableau.a) {
        tableau.b.push_back(random.chance(0.5) ? Surd{1, static_cast<double>(tableau.a.size())}
                                               : Surd{random.uniform(-0.3, 1)});
        while (row.size() < tableau.a.size()) row.push_back({random.uniform(-0.5, 1)});
    }
    return runge_kutta(tableau, steps);
}

struct KernelRun {
    std::vector<double> sigma_hat;
    std::vector<double> gamma_hat;
    std::vector<double> rho_star = sigma_hat;
    std::vector<double> x_star = sigma_hat;
    std::vector<BoundStatus> status = std::vector<BoundStatus>(sigma_hat.size());

    BoundBatch batch() { return {sigma_hat, gamma_hat, rho_star, x_star, status}; }
};

}  // namespace

TEST_CASE("property: the vector kernel gives the bound and the status of ball arithmetic, for any method") {
    Random random(31);
    int tried = 0;
    int settled = 0;
    for (int i = 0; i < samples(2000); ++i) {
        const Scenario scenario = {random.any_objective(), random.chance(0.5) ? exact() : any_propagator(random),
                                   any_propagator(random), random.pick({0.0, 1.0, random.decades(-6, 6)})};
        const double span = random.pick({1.5, 4.0, 10.0});
        if (!may_have_bound(scenario, 0)) continue;
        ++tried;
        KernelRun run = {{random.decades(-span, span)}, {random.decades(-span, span)}};
        if (!run_bound_kernel(scenario, run.batch()).empty()) continue;
        ++settled;
        INFO(i, " ", scenario.fine.name(), " ", scenario.coarse.name(), " ", run.sigma_hat[0], " ", run.gamma_hat[0]);
        const Bound expected = bound_by_ladder(scenario, run.sigma_hat[0], run.gamma_hat[0]);
        CHECK(run.status[0] == expected.status);
        CHECK(std::isnan(run.rho_star[0]) == !expected.rho_star);
        CHECK(std::isnan(run.x_star[0]) == !expected.x_star);
        if (expected.rho_star) CHECK_CLOSE(run.rho_star[0], *expected.rho_star, 3e-10);
        if (expected.x_star) CHECK_CLOSE(run.x_star[0], *expected.x_star, 3e-10);
    }
    CHECK(settled > 0.95 * tried);
}

TEST_CASE("no method of up to two stages leaves the vector kernel on the usual plane, or changes its bits in a scan") {
    KernelRun run;
    for (int i = 0; i < 21 * 21; ++i) {
        run.sigma_hat.push_back(std::pow(10.0, -3.99 + 0.4 * std::floor(i / 21.0)));
        run.gamma_hat.push_back(std::pow(10.0, -4 + 0.4 * (i % 21)));
    }
    run = {run.sigma_hat, run.gamma_hat};
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        for (const char* name :
             {"ie", "ie-fdto:3", "trap", "theta=0.3", "ee", "midpoint", "gauss2", "radau2", "sdirk2:4", "lobatto3c2"}) {
            INFO(std::string(name));
            const Scenario scenario = {objective, exact(), parse_propagator(name)};
            CHECK(run_bound_kernel(scenario, run.batch()).empty());
            for (std::size_t k = 0; k < run.status.size(); k += 4) {
                const Bound single = bound(scenario, run.sigma_hat[k], run.gamma_hat[k]);
                CHECK((single.rho_star ? *single.rho_star == run.rho_star[k] : std::isnan(run.rho_star[k])));
                CHECK(single.status == run.status[k]);
            }
        }
    }
}

TEST_CASE("a φ that underflows keeps its sign, also where one step's φ has cancelled") {
    const Scenario scenario = {Objective::tracking, exact(), parse_propagator("lobatto3c2:24")};
    CHECK(bound(scenario, 2.41186, 5.76752e9).status == BoundStatus::ok);
    CHECK(bound_by_ladder(scenario, 2.41186, 5.76752e9).status == BoundStatus::ok);
}

}  // namespace paraopt::testing
