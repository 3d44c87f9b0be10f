#include "paraopt/analysis/spectrum.hpp"

#include "analysis/bounds/rough_bound.hpp"
#include "paraopt/analysis/bound.hpp"

namespace paraopt {

WorstCase worst_case(const Spectrum& spectrum, double interval_length, const Measure& measure) {
    if (!spectrum.is_interval()) return worst_mode(spectrum.eigenvalues, interval_length, measure);
    return worst_in_range(interval_length * spectrum.lowest, interval_length * spectrum.highest, measure);
}

Measure bound_measure(const Scenario& scenario, double gamma_hat, BoundForms forms) {
    return [=](std::complex<double> sigma_hat, double floor) -> std::optional<double> {
        if (forms == BoundForms::paper) return paper_bound(scenario, sigma_hat, gamma_hat).rho_star;
        if (!has_paper_form(scenario, sigma_hat) && wide_bound_is_clearly_below(scenario, sigma_hat, gamma_hat, floor))
            return floor;
        return bound(scenario, sigma_hat, gamma_hat).rho_star;
    };
}

}  // namespace paraopt
