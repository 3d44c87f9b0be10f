#include "paraopt/analysis/spectrum.hpp"

#include "paraopt/analysis/bound.hpp"

namespace paraopt {

WorstCase worst_case(const Spectrum& spectrum, double interval_length, const Measure& measure) {
    if (!spectrum.is_interval()) return worst_mode(spectrum.eigenvalues, interval_length, measure);
    return worst_in_range(interval_length * spectrum.lowest, interval_length * spectrum.highest, measure);
}

Measure bound_measure(const Scenario& scenario, double gamma_hat) {
    return [=](std::complex<double> sigma_hat, double) {
        return sigma_hat.imag() == 0 ? bound(scenario, sigma_hat.real(), gamma_hat).rho_star : std::nullopt;
    };
}

}  // namespace paraopt
