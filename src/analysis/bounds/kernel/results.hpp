#pragma once

// From the terms to ρ*, x* and the status, wherever their errors leave ten digits.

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
    const double* closure;  ///< each point's ŵ; null but for combined cost

    [[nodiscard]] Points part(std::size_t first, std::size_t most) const {
        return {{std::min(most, count - first), sigma_hat + first, gamma_hat + first},
                rho_star + first,
                x_star + first,
                status + first,
                closure == nullptr ? nullptr : closure + first};
    }
    [[nodiscard]] std::size_t doubtful_count() const {
        std::size_t sum = 0;
        for (std::size_t i = 0; i < count; ++i) sum += rho_star[i] == doubtful ? 1 : 0;
        return sum;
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

}  // namespace paraopt::kernel
