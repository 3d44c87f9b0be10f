#pragma once

// The bounds, written once for plain doubles and for balls.

#include <algorithm>
#include <cmath>
#include <type_traits>

namespace paraopt {

template <class Real>
struct BoundTerms {
    Real phi;  ///< φ̃
    Real gap;  ///< max(0, 1 − |φ̃|)
    Real psi;  ///< ψ̃
    Real delta_phi;
    Real delta_psi;
};

template <class Real>
[[nodiscard]] Real tracking_bound(const BoundTerms<Real>& t) {
    using std::sqrt;
    return sqrt((t.delta_phi * t.delta_phi + t.delta_psi * t.delta_psi) / (t.gap * t.gap + t.psi * t.psi));
}

template <class Real>
struct TerminalRoot {
    Real x;
    Real slope;  ///< of the quadratic at its root, which says how well the root is determined
};

/// The root of f∞(x) = −δψ/(ψ̃ + max(0, 1 − q²)) − x, where q = φ̃ + δφ/x. Requires |φ̃| < 1, ψ̃ > 0 and δψ ≠ 0.
/// The two branches of the max give −δψ/ψ̃ and a quadratic's root of that sign; the one nearer to 0 is on its branch.
template <class Real>
[[nodiscard]] TerminalRoot<Real> terminal_root(const BoundTerms<Real>& t) {
    using std::abs, std::min, std::sqrt;
    const auto choose = [](bool condition, Real yes, Real no) { return condition ? yes : no; };
    const Real sign = t.delta_psi < 0.0 ? 1.0 : -1.0;
    const Real a = t.psi + t.gap * (1.0 + abs(t.phi));
    const Real b = sign * (t.delta_psi - 2.0 * t.phi * t.delta_phi);
    const Real c = t.delta_phi * t.delta_phi;
    const Real slope = sqrt(b * b + 4.0 * a * c);
    const Real sum = abs(b) + slope;
    // By value, and with nothing computed inside a branch, so that a loop over it is vectorised.
    const Real twice_a = 2.0 * a;
    const Real twice_c = 2.0 * c;
    const bool is_falling = b < 0.0;
    const Real quadratic = choose(is_falling, sum, twice_c) / choose(is_falling, twice_a, sum);
    const Real linear = abs(t.delta_psi) / t.psi;
    if constexpr (std::is_same_v<Real, double>) return {sign * choose(linear < quadratic, linear, quadratic), slope};
    return {sign * min(linear, quadratic), slope};
}

template <class Real>
[[nodiscard]] Real terminal_bound(const BoundTerms<Real>& t, const Real& root) {
    using std::abs, std::max;
    return max(abs(t.delta_phi) / t.gap, abs(root));
}

}  // namespace paraopt
