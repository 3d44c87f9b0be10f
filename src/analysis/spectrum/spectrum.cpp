#include "paraopt/analysis/spectrum.hpp"

#include <algorithm>

#include "analysis/bounds/rough_bound.hpp"
#include "paraopt/analysis/bound.hpp"

namespace paraopt {

double Spectrum::doubt(double interval_length) const {
    double largest = 0;
    for (std::size_t i = 0; i < errors.size(); ++i) {
        const double size = is_interval() ? std::abs(lowest) : std::abs(eigenvalues.at(i));
        largest = std::max(largest, errors[i] / std::max(size, 1 / interval_length));
    }
    return largest;
}

bool Spectrum::is_resolved(double interval_length) const {
    constexpr double two_digits = 1e-2;
    return doubt(interval_length) <= two_digits;
}

WorstCase worst_case(const Spectrum& spectrum, double interval_length, const Measure& measure) {
    if (!spectrum.is_resolved(interval_length)) return {};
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
