#pragma once

// From the terms to ρ*, x* and the status, wherever their errors leave ten digits.

#include "analysis/bounds/bound_formulas.hpp"
#include "analysis/bounds/kernel/terms.hpp"
#include "paraopt/analysis/bound.hpp"

namespace paraopt::kernel {

inline constexpr double tolerance = 1e-10;
inline constexpr double none = std::numeric_limits<double>::quiet_NaN();
/// In place of ρ*, where more digits are needed.
inline constexpr double doubtful = -1;

struct Points : Inputs {
    double* rho_star;
    double* x_star;
    BoundStatus* status;

    [[nodiscard]] Points part(std::size_t first, std::size_t most) const {
        return {{std::min(most, count - first), sigma_hat + first, gamma_hat + first},
                rho_star + first,
                x_star + first,
                status + first};
    }
    /// Positive if the kernel takes the point.
    [[nodiscard]] double range_margin(std::size_t i) const {
        return lesser(greatest_input - (sigma_hat[i] + gamma_hat[i]), lesser(sigma_hat[i], gamma_hat[i]) - least_input);
    }
};

/// `value` if every margin is positive. A NaN is not.
template <class... Margins>
double if_certain(double value, Margins... margins) {
    ((value = select(margins > 0, value, doubtful)), ...);
    return value;
}

/// Tracking with two positive methods, which is the usual case and needs no errors to be carried.
template <class Real>
void track_positive(PositiveMethod fine_method, PositiveMethod coarse_method, Points given) {
    CoefficientBlock<Real> fine;
    CoefficientBlock<Real> coarse;
    fill_positive<Real, true>(fine_method, given, fine);
    fill_positive<Real, true>(coarse_method, given, coarse);
    const double error = std::max(fine_method.error<Real>(), coarse_method.error<Real>());
    vectorised([&] {
        const Points points = given;  // a copy, which the stores to the results cannot change
        const double unit = error / tolerance;
        Column<double> square;
        Column<double> margin;
        for_each_point(points.count, [&](std::size_t i) {
            const double gap = leading(coarse.gap[i]);
            const double psi = leading(coarse.psi[i]);
            const double delta_phi =
                select(gap < 0.5, leading(coarse.gap[i] - fine.gap[i]), leading(fine.phi[i] - coarse.phi[i]));
            const double delta_psi = leading(fine.psi[i] - coarse.psi[i]);
            const double small_phi = (leading(coarse.phi[i]) + leading(fine.phi[i])) *
                                     phi_error_factor(points.sigma_hat[i], points.gamma_hat[i]);
            const double sizes = select(gap < 0.5, gap + leading(fine.gap[i]), small_phi) + psi + leading(fine.psi[i]);
            margin.set(i, lesser(points.range_margin(i), std::abs(delta_phi) + std::abs(delta_psi) - unit * sizes));
            square.set(i, (delta_phi * delta_phi + delta_psi * delta_psi) / (gap * gap + psi * psi));
        });
        for_each_point(points.count, [&](std::size_t i) {
            points.rho_star[i] = if_certain(std::sqrt(square[i]), margin[i], square[i]);
            points.x_star[i] = none;
            points.status[i] = BoundStatus::ok;
        });
    });
}

/// For real coefficients, the wider bound of `wide_bound_from` has D = [δφ, p; −q, δφ], with the norm
///
///     ‖D‖₂ = √(δφ² + (p + q)²/4) + |p − q|/2,      p = δψ_P·r,   q = δψ_Q/r,   r² = ψ̃_Q/ψ̃_P
///
/// With a symmetric coupling, r = 1 and p = q, and it is the paper's.
template <bool skewed>
void finish_tracking(const TermBlock& terms, Points points) {
    for_each_point(points.count, [&](std::size_t i) {
        const Tracked<double> skew = skewed ? terms.skew[i] : Tracked<double>{1.0};
        const Tracked<double> r = {std::sqrt(skew.size()), skewed ? skew.error / std::sqrt(skew.size()) : 0};
        const Tracked<double> p = skewed ? terms.delta_psi[i] * r : terms.delta_psi[i];
        const Tracked<double> q = skewed ? terms.delta_psi_q[i] * reciprocal(r) : p;
        const Tracked<double> psi = skewed ? terms.psi[i] * r : terms.psi[i];
        const Tracked<double> gap = select(terms.gap.value[i] < -terms.gap.error[i], Tracked<double>(), terms.gap[i]);
        const Tracked<double> delta_phi = terms.delta_phi[i];

        const double mean = (p.value + q.value) / 2;
        const double norm =
            std::sqrt(delta_phi.value * delta_phi.value + mean * mean) + std::abs(p.value - q.value) / 2;
        const double room = select(gap.value > 0, gap.value, 0.0);
        const double scale = std::sqrt(room * room + psi.value * psi.value);
        const double rho =
            if_certain(norm / scale, tolerance * norm - (delta_phi.error + p.error + q.error + least_error),
                       tolerance * scale - (gap.error + psi.error + least_error),
                       std::numeric_limits<double>::max() - (norm + scale));
        points.rho_star[i] = if_certain(select(skew.value > 0, rho, none), points.range_margin(i),
                                        skewed ? skew.sign_margin() : terms.sign_margin[i]);
        points.x_star[i] = none;
    });
    for_each_point(points.count, [&](std::size_t i) {
        const BoundStatus bounded = !skewed && terms.least_sign[i] > 0 ? BoundStatus::ok : BoundStatus::extended;
        points.status[i] = std::isnan(points.rho_star[i]) ? BoundStatus::no_bound : bounded;
    });
}

/// The terms are those at γ̂ = 1, since φ does not depend on γ̂ and ψ is proportional to it. If they are `shared`,
/// the first serve for all points.
template <bool shared>
void finish_terminal(const TermBlock& terms, Points points) {
    constexpr double rounding = 4 * rounding_unit<double>;
    const auto term = [](std::size_t i) { return shared ? 0 : i; };
    for_each_point(points.count, [&](std::size_t i) {
        const std::size_t t = term(i);
        const double gamma = points.gamma_hat[i];
        const BoundTerms<double> at = {terms.phi.value[t], terms.gap.value[t], gamma * terms.psi.value[t],
                                       terms.delta_phi.value[t], gamma * terms.delta_psi.value[t]};
        const TerminalRoot<double> root = terminal_root(at);
        points.x_star[i] = root.x;
        points.rho_star[i] = root.slope;
    });
    for_each_point(points.count, [&](std::size_t i) {
        const std::size_t t = term(i);
        const double x = std::abs(points.x_star[i]);
        const double slope = points.rho_star[i];
        const double gap = terms.gap.value[t];
        const double delta_phi = terms.delta_phi[t].size();
        const double rho = -lesser(-delta_phi / gap, -x);
        const double phi_error = terms.delta_phi.error[t] + least_error + (rounding + terms.phi.error[t]) * delta_phi;
        const double psi_error = points.gamma_hat[i] * terms.delta_psi.error[t] + least_error;
        const double quadratic_error = (psi_error + 2 * phi_error) * x + 2 * phi_error * delta_phi;
        const double certain = if_certain(
            rho, tolerance * points.gamma_hat[i] * terms.delta_psi[t].size() - psi_error,
            tolerance * rho * gap - phi_error, tolerance * slope * x - quadratic_error,
            std::numeric_limits<double>::max() - slope,
            lesser(tolerance * gap - terms.gap.error[t], tolerance * terms.psi.value[t] - terms.psi.error[t]));
        const bool holds = lesser(gap, terms.least_psi[t]) > 0;
        points.rho_star[i] = if_certain(select(holds, certain, none), points.range_margin(i), terms.sign_margin[t]);
        points.x_star[i] = select(holds, points.x_star[i], none);
    });
    for_each_point(points.count, [&](std::size_t i) {
        const BoundStatus bounded = terms.least_sign[term(i)] > 0 ? BoundStatus::ok : BoundStatus::extended;
        points.status[i] = std::isnan(points.rho_star[i]) ? BoundStatus::no_bound : bounded;
    });
}

}  // namespace paraopt::kernel
