#include "paraopt/propagator/coefficients.hpp"

#include "paraopt/propagator/catalogue.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {

TEST_CASE("coefficients match the reference tables") {
    for (const char* name : {"propagators.csv", "propagators_family.csv"}) {
        for (const auto& row : reference_table(name)) {
            INFO(row.describe());
            const auto found = coefficients(row.objective(), parse_propagator(row.at("propagator")),
                                            row.number("sigma_hat"), row.number("gamma_hat"));
            CHECK_CLOSE(found.phi_p, row.number("phi"), 1e-9);
            CHECK_CLOSE(found.phi_q, row.number("phi"), 1e-9);
            CHECK_CLOSE(found.psi_p, row.number("psi"), 1e-9);
            if (row.contains("psi_q")) CHECK_CLOSE(found.psi_q, row.number("psi_q"), 1e-9);
        }
    }
}

TEST_CASE("each method converges to exact at its stated order") {
    for (const auto& entry : catalogue()) {
        if (entry.order == 0) continue;
        for (const auto objective : {Objective::tracking, Objective::terminal}) {
            const std::complex sigma_hat(2.1, 0.9);
            const auto error = [&](std::int64_t steps) {
                const auto truth = coefficients(objective, exact(), sigma_hat, 1.3);
                const auto found = coefficients(objective, {entry.name, entry.scheme, steps}, sigma_hat, 1.3);
                return std::abs(found.phi_p - truth.phi_p) + std::abs(found.psi_p - truth.psi_p) +
                       std::abs(found.phi_q - truth.phi_q) + std::abs(found.psi_q - truth.psi_q);
            };
            INFO(entry.name);
            CHECK(std::abs(std::log2(error(48) / error(96)) - entry.order) < 0.1);
        }
    }
}

TEST_CASE("only sdirk2 couples asymmetrically") {
    for (const auto& entry : catalogue()) {
        CHECK(has_symmetric_coupling({entry.name, entry.scheme}) == (entry.name != "sdirk2"));
    }
}

TEST_CASE("an exact zero is zero, and an overflow is not finite") {
    CHECK(coefficients(Objective::terminal, parse_propagator("trap:3"), 6.0, 1).phi_p == 0);
    CHECK(std::isinf(coefficients(Objective::terminal, parse_propagator("ee:1000000"), 1e10, 1).phi_p));
}

TEST_CASE("a singular step and a bad point are errors") {
    CHECK_FAILS_WITH(coefficients(Objective::terminal, implicit_euler(3), -3.0, 1), "singular");
    CHECK_FAILS_WITH(coefficients(Objective::terminal, parse_propagator("midpoint"), -2.0, 1), "singular");
    CHECK_FAILS_WITH(coefficients(Objective::tracking, exact(), 1.0, 0), "gamma_hat");
}

}  // namespace paraopt::testing
