// Analyses a coarse propagator that the catalogue lacks, from its φ and ψ. This one, for terminal cost, has the exact
// decay and holds the control constant over the interval.

#include <iostream>
#include <paraopt/analysis/bound.hpp>
#include <paraopt/analysis/radius.hpp>

int main() {
    constexpr double gamma_hat = 1;
    const auto scenario = [](double sigma_hat) {
        const double mean_decay = -std::expm1(-sigma_hat) / sigma_hat;
        return paraopt::Scenario{
            .objective = paraopt::Objective::terminal,
            .coarse = paraopt::given_coefficients(std::exp(-sigma_hat), gamma_hat * mean_decay * mean_decay)};
    };
    const auto worst = paraopt::worst_in_range(1e-3, 1e3, [&](std::complex<double> sigma_hat, double) {
        return paraopt::bound(scenario(sigma_hat.real()), sigma_hat.real(), gamma_hat).rho_star;
    });
    const double rho_star = worst.value.value_or(0);
    const double rho = paraopt::spectral_radius(scenario(worst.sigma_hat.real()), {worst.sigma_hat, gamma_hat, 100});
    std::cout << "rho* = " << rho_star << " at sigma_hat = " << worst.sigma_hat.real() << ", where rho = " << rho
              << '\n';
    return rho > 0 && rho <= rho_star * (1 + 1e-9) ? 0 : 1;
}
