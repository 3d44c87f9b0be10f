#pragma once

// The bound for every objective, written once for plain doubles and for balls. docs/explanation/mathematics.md has its
// proof. With the pair (m, w) of the objective,
//
//     ρ* = max( √((|δφ|² + m·δψ²)/(κ + m·ψ̃²)), |x*| )
//
// The first term bounds the eigenvalues that are not real, and |x*| bounds the real ones.

#include <algorithm>
#include <cmath>

namespace paraopt {

/// (m, w) is (1, 0) for tracking, (0, 1) for terminal cost, and (1, ŵ) for combined cost.
struct CostShape {
    double running;  ///< m, for which ψ_Q = m·ψ_P
    double closure;  ///< w, for which λ̂(T) = w·y(T)
};

/// The bound does not change if φ and φ̃ are turned by one angle. Here they are turned so that φ̃ is real and not
/// negative.
template <class Real>
struct BoundTerms {
    Real gap;     ///< 1 − |φ̃|, which is negative for an unstable coarse step
    Real psi;     ///< ψ̃
    Real along;   ///< the real part of δφ
    Real across;  ///< its imaginary part
    Real delta_psi;
};

/// By value, and with nothing computed inside a branch, so that a loop over it is vectorised.
template <class Real>
[[nodiscard]] Real choose(bool condition, Real yes, Real no) {
    return condition ? yes : no;
}

/// |δφ|² + m·δψ².
template <class Real>
[[nodiscard]] Real squared_defect(const BoundTerms<Real>& t, CostShape cost) {
    return t.along * t.along + t.across * t.across + cost.running * t.delta_psi * t.delta_psi;
}

/// κ + m·ψ̃², where κ = (s − 1)·(|φ̃|²/s − 1) and s = min(|φ̃|, 1 + w·ψ̃). If s = |φ̃|, κ is the square of the gap. A caller
/// who knows that |φ̃| ≤ 1 saves a division by saying so.
template <bool may_be_unstable = true, class Real>
[[nodiscard]] Real squared_room(const BoundTerms<Real>& t, CostShape cost) {
    Real kappa = t.gap * t.gap;
    if constexpr (may_be_unstable) {
        const Real held = cost.closure * t.psi;  // the growth |φ̃| − 1 that the closure makes up for
        kappa = choose(held < -t.gap, held * (t.gap * (t.gap - 2.0) - held) / (1.0 + held), kappa);
    }
    return kappa + cost.running * t.psi * t.psi;
}

/// The positive root of a·u² + b·u − c, or 0 if c ≤ 0.
template <class Real>
struct ClosureRoot {
    Real slope;  ///< of the quadratic at its root, which says how well the root is determined
    Real u;

    [[nodiscard]] static ClosureRoot of(const Real& a, const Real& b, const Real& c) {
        using std::abs, std::sqrt;
        const bool has_root = Real(0.0) < c;
        const Real twice_c = choose(has_root, 2.0 * c, Real(0.0));
        const Real twice_a = 2.0 * a;
        const Real slope = sqrt(b * b + twice_a * twice_c);
        const Real sum = abs(b) + slope;
        const bool is_falling = b < 0.0;
        const Real top = choose(has_root, choose(is_falling, sum, twice_c), Real(0.0));
        return {slope, top / choose(has_root, choose(is_falling, twice_a, sum), Real(1.0))};
    }
};

/// A real eigenvalue x needs ψ̃ + δψ/x < 0. So write x = −δψ/(ψ̃ + u) with u > 0. With k = δφ/δψ, the number
/// q = φ̃ + δφ/x is then q₀ − k·u, where q₀ = φ̃ − k·ψ̃. If |q₀| ≥ 1, x* has u = 0. Otherwise its u is the one positive
/// root of
///
///     w·|q|² − (m·u + w)·(1 − w·u)  =  a·u² + b·u − c,      c = w·(1 − |q₀|²)
///
/// This requires w > 0, ψ̃ > 0 and δψ ≠ 0.
template <class Real>
struct ClosureQuadratic {
    Real inverse;  ///< 1/δψ
    Real k;        ///< its real part
    Real q;        ///< the real part of q₀
    Real inside;   ///< 1 − |q₀|²
    Real a;
    Real b;
    Real c;

    ClosureQuadratic(const BoundTerms<Real>& t, CostShape cost) : ClosureQuadratic(t, cost, 1.0 / t.delta_psi) {}
    /// A loop over many points may have found 1/δψ before.
    ClosureQuadratic(const BoundTerms<Real>& t, CostShape cost, const Real& inverse_of_delta_psi)
        : inverse(inverse_of_delta_psi), k(t.along * inverse) {
        const double m = cost.running;
        const Real w = cost.closure;
        const Real k_across = t.across * inverse;
        const Real q_across = -k_across * t.psi;
        const Real q_gap = t.gap + k * t.psi;  // 1 − q, which does not cancel for a slow mode
        q = 1.0 - q_gap;
        inside = q_gap * (2.0 - q_gap) - q_across * q_across;
        a = w * (k * k + k_across * k_across + m);
        b = (w - m) * (w + m) - 2.0 * w * (q * k + q_across * k_across);  // m² = m
        c = w * inside;
    }

    [[nodiscard]] Real root() const { return ClosureRoot<Real>::of(a, b, c).u; }
};

/// x* for this u.
template <class Real>
[[nodiscard]] Real eigenvalue_at(const BoundTerms<Real>& t, const Real& u) {
    return -t.delta_psi / (t.psi + u);
}

}  // namespace paraopt
