#pragma once

// Tracking with two positive methods. It is the usual case, and needs no errors to be carried along.

#include "analysis/bounds/kernel/results.hpp"

namespace paraopt::kernel {

template <class Real>
struct PointCoefficients {
    Real phi;
    Real gap;
    Real psi;
};

/// `at(i)` gives the fine and the coarse coefficients of a point. They may share a factor, which cancels from ρ*.
/// `error` is their relative error. Returns the number of doubtful points.
template <class At>
std::size_t finish_positive(Points points, double error, const At& at) {
    const double unit = error / tolerance;
    Column<double> defect;
    Column<double> room;
    Column<double> margin;
    for_each_point(points.count, [&](std::size_t i) {
        const auto [fine, coarse] = at(i);
        const double gap = leading(coarse.gap);
        const double psi = leading(coarse.psi);
        // δφ comes from the gaps or from φ itself, whichever has the smaller error.
        const double gap_size = gap + leading(fine.gap);
        const double phi_size =
            (leading(coarse.phi) + leading(fine.phi)) * phi_error_factor(points.sigma_hat[i], points.gamma_hat[i]);
        const double delta_phi =
            select(gap_size < phi_size, leading(coarse.gap - fine.gap), leading(fine.phi - coarse.phi));
        const double delta_psi = leading(fine.psi - coarse.psi);
        const double sizes = lesser(gap_size, phi_size) + (psi + leading(fine.psi));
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
    return vectorised([&] {
        return finish_positive(points, error, [&](std::size_t i) {
            return std::pair(PointCoefficients<Real>{fine.phi[i], fine.gap[i], fine.psi[i]},
                             PointCoefficients<Real>{coarse.phi[i], coarse.gap[i], coarse.psi[i]});
        });
    });
}

/// `exact` against `ie:1`, in doubles. Over their common denominator, a point takes one division in place of three.
inline std::size_t track_default(PositiveMethod fine_method, Points given) {
    return vectorised([&] {
        const Points points = given;  // a copy, which the stores to the results cannot change
        CoefficientBlock<double> decays;
        fill_decay<double, true>(points, decays);
        return finish_positive(points, fine_method.error<double>(), [&](std::size_t i) {
            const auto over = [](const Fractions<double>& x, double factor) {
                return PointCoefficients<double>{x.phi * factor, x.gap * factor, x.psi * factor};
            };
            const auto fine = exact_fractions(points, decays, i);
            const auto coarse = euler_fractions<double, true, false>(points.sigma_hat[i], points.gamma_hat[i]);
            return std::pair(over(fine, coarse.denominator), over(coarse, fine.denominator));
        });
    });
}

}  // namespace paraopt::kernel
