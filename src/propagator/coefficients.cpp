#include "paraopt/propagator/coefficients.hpp"

#include "propagator/ladder.hpp"

namespace paraopt {

Coefficients<std::complex<double>> coefficients(Objective objective, const Propagator& propagator,
                                                std::complex<double> sigma_hat, double gamma_hat) {
    const auto accurate = [](const Comparison& c) { return is_settled(c.fine, 1e-12); };
    const auto found = compare(objective, propagator, propagator, sigma_hat, gamma_hat, accurate).fine;
    const auto round = [](const ComplexEnclosure& x) { return std::complex(to_double(x.re), to_double(x.im)); };
    return {round(found.phi_p), round(found.psi_p), round(found.phi_q), round(found.psi_q)};
}

Coefficients<double> coefficients(Objective objective, const Propagator& propagator, double sigma_hat,
                                  double gamma_hat) {
    const auto found = coefficients(objective, propagator, std::complex(sigma_hat), gamma_hat);
    return {found.phi_p.real(), found.psi_p.real(), found.phi_q.real(), found.psi_q.real()};
}

bool has_symmetric_coupling(const Propagator& propagator) {
    const auto* tableau = std::get_if<Tableau>(&propagator.scheme);
    if (tableau == nullptr || tableau->stages() == 1) return true;
    // ψ_P − ψ_Q is a rational function, so its value at a generic point tells. The tolerance admits a symmetric
    // tableau that was rounded to doubles. A sweep asks about the same fine and coarse method at every point.
    thread_local std::vector<std::pair<Tableau, bool>> known;
    for (const auto& [seen, symmetric] : known) {
        if (seen == *tableau) return symmetric;
    }
    const auto step = coefficients(Objective::tracking, propagator.with_steps(1), 0.7390851332, 2.2599210499);
    if (known.size() == 16) known.clear();
    return known.emplace_back(*tableau, abs(step.psi_p - step.psi_q) <= 1e-13 * abs(step.psi_p)).second;
}

}  // namespace paraopt
