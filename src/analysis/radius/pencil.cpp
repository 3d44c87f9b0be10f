#include "analysis/radius/pencil.hpp"

#include "propagator/ladder.hpp"

namespace paraopt {

std::int64_t Pencil::degree() const {
    const auto vanishes = [](LongComplex constant, LongComplex slope) { return constant == 0.0L && slope == 0.0L; };
    if (vanishes(coarse.psi_p, defect.psi_p) || (tracking && vanishes(coarse.psi_q, defect.psi_q))) return 0;
    const std::int64_t coupling = (defect.psi_p != 0.0L ? 1 : 0) + (defect.psi_q != 0.0L ? 1 : 0);
    return coupling + (size - 1) * (defect.phi_p != 0.0L ? 2 : tracking ? coupling : 0);
}

Pencil make_pencil(const Scenario& scenario, const Mode& mode) {
    Pencil pencil = {scenario.objective == Objective::tracking, unknown_interfaces(scenario.objective, mode.intervals)};
    // The determinant holds φ̃ to the power 2L̂.
    const long double phi_tolerance = std::max(1e-12L / static_cast<long double>(pencil.size), 1e-18L);
    const auto suffices = [&](const Comparison& c) {
        return is_settled(c.defect, 1e-13L) && is_settled(c.coarse, 1e-13L) &&
               is_settled(c.coarse.phi_p, phi_tolerance);
    };
    const auto found =
        compare(scenario.objective, scenario.fine, scenario.coarse, mode.sigma_hat, mode.gamma_hat, suffices);
    const auto middle = [&](const Coefficients<ComplexEnclosure>& c) -> Coefficients<LongComplex> {
        const auto of = [&](const ComplexEnclosure& x) {
            pencil.is_finite = pencil.is_finite && !x.overflowed() && x.size() < 1e500L;
            return LongComplex(x.re.mid(), x.im.mid());
        };
        return {of(c.phi_p), of(c.psi_p), of(c.phi_q), of(c.psi_q)};
    };
    pencil.coarse = middle(found.coarse);
    pencil.defect = middle(found.defect);
    pencil.is_real = mode.sigma_hat.imag() == 0;
    auto& [phi_p, psi_p, phi_q, psi_q] = pencil.defect;
    if (pencil.size == 1) phi_p = phi_q = pencil.coarse.phi_p = pencil.coarse.phi_q = 0;  // φ links two interfaces
    pencil.scale = std::max({std::abs(phi_p), std::abs(psi_p), std::abs(phi_q), std::abs(psi_q)});
    if (pencil.scale == 0) return pencil;
    for (LongComplex* value : {&phi_p, &psi_p, &phi_q, &psi_q}) *value /= pencil.scale;
    return pencil;
}

}  // namespace paraopt
