#pragma once

// A running cost with two positive methods. It is the usual case, and needs no errors to be carried along.

#include "analysis/bounds/kernel/closed_bound.hpp"

namespace paraopt::kernel {

template <class Real>
struct PositivePair {
    CoefficientBlock<Real> fine;
    CoefficientBlock<Real> coarse;
    double error;  ///< of the coefficients, relative

    [[nodiscard]] PointTerms terms(Inputs points, std::size_t i) const {
        const double gap = leading(coarse.gap[i]);
        const double psi = leading(coarse.psi[i]);
        // δφ comes from the gaps or from φ itself, whichever has the smaller error.
        const double gap_size = gap + leading(fine.gap[i]);
        const double phi_size = (leading(coarse.phi[i]) + leading(fine.phi[i])) *
                                phi_error_factor(points.sigma_hat[i], points.gamma_hat[i]);
        const double delta_phi =
            select(gap_size < phi_size, leading(coarse.gap[i] - fine.gap[i]), leading(fine.phi[i] - coarse.phi[i]));
        return {.gap = {gap, error * gap},
                .psi = {psi, error * psi},
                .along = {delta_phi, error * lesser(gap_size, phi_size)},
                .delta_psi = {leading(fine.psi[i] - coarse.psi[i]), error * (psi + leading(fine.psi[i]))},
                .least_psi = 1,
                .least_sign = 1,
                .sign_margin = 1};
    }
};

/// Tracking has x* = 0, and so only the first term of the bound. Returns the number of doubtful points.
template <class Real>
std::size_t finish_positive(Points points, const PositivePair<Real>& pair) {
    constexpr CostShape tracking = {1, 0};
    Column<double> defect;
    Column<double> room;
    Column<double> margin;
    for_each_point(points.count, [&](std::size_t i) {
        const PointTerms t = pair.terms(points, i);
        margin.set(i, std::fma(tolerance, t.along.size() + t.delta_psi.size(), -(t.along.error + t.delta_psi.error)));
        defect.set(i, squared_defect(t.values(), tracking));
        room.set(i, squared_room<false>(t.values(), tracking));
    });
    std::size_t count = 0;
    for_each_point(points.count, [&](std::size_t i) {
        const double rho =
            if_certain(std::sqrt(defect[i] / room[i]), lesser(margin[i], defect[i], points.range_margin(i)));
        points.rho_star[i] = rho;
        points.x_star[i] = none;
        points.status[i] = BoundStatus::ok;
        count += rho < 0 ? 1 : 0;
    });
    return count;
}

template <class Real>
std::size_t track_positive(PositiveMethod fine_method, PositiveMethod coarse_method, Points points) {
    PositivePair<Real> pair;
    fill_positive<Real, true>(fine_method, points, pair.fine);
    fill_positive<Real, true>(coarse_method, points, pair.coarse);
    pair.error = std::max(fine_method.error<Real>(), coarse_method.error<Real>());
    if (points.closure == nullptr) return vectorised([&] { return finish_positive(points, pair); });
    return vectorised([&] {
        // Several loops read the two differences, so they are found once.
        Column<Tracked<double>> along;
        Column<Tracked<double>> delta_psi;
        for_each_point(points.count, [&](std::size_t i) {
            const PointTerms t = pair.terms(points, i);
            along.set(i, t.along);
            delta_psi.set(i, t.delta_psi);
        });
        finish_closed<Objective::combined, true>(points, [&](std::size_t i) {
            PointTerms t = pair.terms(points, i);
            t.along = along[i];
            t.delta_psi = delta_psi[i];
            return t;
        });
        return points.doubtful_count();
    });
}

}  // namespace paraopt::kernel
