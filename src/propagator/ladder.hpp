#pragma once

// A point is computed in the Extended type, and again in ever wider types until its error bounds are small enough.

#include <array>
#include <complex>
#include <functional>

#include "paraopt/propagator/coefficients.hpp"
#include "support/ball.hpp"

namespace paraopt {

using Enclosure = Ball<Extended>;
using ComplexEnclosure = ComplexOf<Enclosure>;

/// Two propagators at one point. Each difference was taken before the rounding to Extended.
struct Comparison {
    Coefficients<ComplexEnclosure> fine;
    Coefficients<ComplexEnclosure> coarse;
    Coefficients<ComplexEnclosure> defect;  ///< fine − coarse
    ComplexEnclosure fine_gap;              ///< 1 − φ_P·φ_Q
    ComplexEnclosure coarse_gap;

    /// What the paper assumes to be positive: both φ, both gaps and, last, both ψ.
    [[nodiscard]] std::array<Enclosure, 6> signs() const {
        return {fine.phi_p.re, coarse.phi_p.re, fine_gap.re, coarse_gap.re, fine.psi_p.re, coarse.psi_p.re};
    }
};

/// Results smaller than this are 0.
inline constexpr double negligible = 1e-300;

/// Whether x is known to the relative tolerance, or is beyond what more digits can mend.
template <class Number>
[[nodiscard]] bool is_settled(const Number& x, Extended tolerance) {
    return x.radius() <= tolerance * x.size() || x.size() + x.radius() < negligible || x.overflowed();
}

template <class Number>
[[nodiscard]] bool is_settled(const Coefficients<Number>& x, Extended tolerance) {
    return is_settled(x.phi_p, tolerance) && is_settled(x.psi_p, tolerance) && is_settled(x.phi_q, tolerance) &&
           is_settled(x.psi_q, tolerance);
}

[[nodiscard]] double to_double(const Enclosure& x);

/// The comparison at the least precision that `suffices` accepts. Throws if a step is singular, or if none does.
Comparison compare(Objective objective, const Propagator& fine, const Propagator& coarse,
                   std::complex<double> sigma_hat, double gamma_hat,
                   const std::function<bool(const Comparison&)>& suffices);

}  // namespace paraopt
