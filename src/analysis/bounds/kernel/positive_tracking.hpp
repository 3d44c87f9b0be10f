#pragma once

// Tracking with two positive methods. It is the usual case, and needs no errors to be carried along.

#include "analysis/bounds/kernel/results.hpp"

namespace paraopt::kernel {

/// `error` is the relative error of the coefficients. Returns the number of doubtful points.
template <class Real>
std::size_t finish_positive(Points points, double error, const CoefficientBlock<Real>& fine,
                            const CoefficientBlock<Real>& coarse) {
    const double unit = error / tolerance;
    Column<double> defect;
    Column<double> room;
    Column<double> margin;
    for_each_point(points.count, [&](std::size_t i) {
        const double gap = leading(coarse.gap[i]);
        const double psi = leading(coarse.psi[i]);
        // δφ comes from the gaps or from φ itself, whichever has the smaller error.
        const double gap_size = gap + leading(fine.gap[i]);
        const double phi_size = (leading(coarse.phi[i]) + leading(fine.phi[i])) *
                                phi_error_factor(points.sigma_hat[i], points.gamma_hat[i]);
        const double delta_phi =
            select(gap_size < phi_size, leading(coarse.gap[i] - fine.gap[i]), leading(fine.phi[i] - coarse.phi[i]));
        const double delta_psi = leading(fine.psi[i] - coarse.psi[i]);
        const double sizes = lesser(gap_size, phi_size) + (psi + leading(fine.psi[i]));
        margin.set(i, std::fma(-unit, sizes, std::abs(delta_phi) + std::abs(delta_psi)));
        defect.set(i, std::fma(delta_phi, delta_phi, delta_psi * delta_psi));
        room.set(i, std::fma(gap, gap, psi * psi));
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
    CoefficientBlock<Real> fine;
    CoefficientBlock<Real> coarse;
    fill_positive<Real, true>(fine_method, points, fine);
    fill_positive<Real, true>(coarse_method, points, coarse);
    const double error = std::max(fine_method.error<Real>(), coarse_method.error<Real>());
    return vectorised([&] { return finish_positive(points, error, fine, coarse); });
}

}  // namespace paraopt::kernel
