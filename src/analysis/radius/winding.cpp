#include "analysis/radius/winding.hpp"

#include "analysis/radius/determinant.hpp"
#include "paraopt/detail/interrupt.hpp"

// By the argument principle, the roots of F inside a circle number
//
//     (1/2π)·(the change of arg F once round the circle)
//
// F has the degree 2L̂, so samples of it could miss whole turns. Instead the circle is cut into arcs, and on each arc a
// Taylor model with a rigorous rest (jet.hpp) shows how far arg F turns. The determinant is a difference of two terms,
// each a power of degree L̂. With the larger of them as e^lead,
//
//     F = ±e^lead·(1 − e^u),      arg F = Im lead + arg(1 − e^u)
//
// The logarithms lead and u are nearly linear along an arc, however fast F itself turns. Where Re u < 0 the second
// factor stays in the right half-plane, and adds no turn. Where u passes near 0, a root is near, and that factor turns
// as u does. An arc on which neither can be shown is shortened.

namespace paraopt {
namespace {

/// arg F at the two ends of an arc, on one continuous branch, each to within π/2.
template <class Real>
struct ArcPhase {
    Real start;
    Real end;
};

/// For F = e^lead·(1 − e^u) up to sign, where the model of u lies in the left half-plane or is small and avoids 2πiℤ.
template <class Real>
std::optional<ArcPhase<Real>> phase_of_ratio(const Jet<Real>& lead, Jet<Real> u) {
    using Complex = ComplexOver<Real>;
    u.value.imag(principal_angle<Real>(u.value.imag()));
    const auto gap_at = [&](Real tau) {
        const Complex point = u.value + tau * u.slope;
        return Complex(point.real(), principal_angle<Real>(point.imag()));
    };
    const auto turn_at = [&](Real tau) {
        const Complex point = gap_at(tau);
        return arg(norm(point) < Real(1e-6) ? -point : Real(1) - exp(point));
    };
    const Real highest = u.value.real() + abs(u.slope.real());
    const Real phase = lead.value.imag();
    if (highest + u.rest < -1) return ArcPhase<Real>{phase - lead.slope.imag(), phase + lead.slope.imag()};
    Real start = 0;
    Real end = 0;
    if (highest + 2 * u.rest < 0 && u.rest < Real(0.5)) {
        start = turn_at(-1);
        end = turn_at(1);
    } else {
        if (!(u.tilt() < 1 && u.rest < Real(0.25))) return std::nullopt;
        // The segment passes 0 at this distance, and 1 − e^u turns as u does, but for a smooth part.
        const Real length = norm(u.slope);
        const Real nearest = length > 0 ? -times(u.value, conj(u.slope)).real() / length : Real(0);
        if (!(modulus(u.value + std::clamp<Real>(nearest, -1, 1) * u.slope) > 2 * u.rest)) return std::nullopt;
        const Real turn = arg(times(u.value + u.slope, conj(u.value - u.slope)));
        start = turn_at(-1);
        end = start + turn + principal_angle<Real>(turn_at(1) - start - turn);
    }
    return ArcPhase<Real>{phase - lead.slope.imag() + start, phase + lead.slope.imag() + end};
}

template <class Real>
std::optional<ArcPhase<Real>> arc_phase(const Determinant<Real>& determinant, const Jet<Real>& mu) {
    auto [lead, other] = determinant.terms(mu);
    Real sign_turn = 0;
    const auto centre = [&](const auto& term) {
        return determinant.power() * log(term.base.size) + log(term.factor.size);
    };
    if (centre(other) > centre(lead)) {
        std::swap(lead, other);
        sign_turn = pi<Real>();
    }
    Jet<Real> leading = determinant.logarithm(lead);
    constexpr double greatest_phase_error = 0.7;  // with that of the second factor, it stays below π/2
    if (!(leading.rest < greatest_phase_error)) return std::nullopt;
    const Real floor = leading.value.real() - abs(leading.slope.real()) - leading.rest;
    // If the other term is below 1/e of this one, any u with Re u < −1 will do.
    const Jet<Real> ratio =
        determinant.log_ceiling(other) < floor - 1 ? Jet<Real>(Real(-2)) : determinant.logarithm(other) - leading;
    leading.value += ComplexOver<Real>(0, sign_turn);
    return phase_of_ratio(leading, ratio);
}

template <class Real>
std::optional<RootCount> count_roots_in(const Pencil& pencil, Real radius) {
    const Real full_turn = 2 * pi<Real>();
    const Real epsilon = std::numeric_limits<Real>::epsilon();
    const Determinant<Real> determinant(pencil);
    // A real determinant turns as much on the lower half of the circle as on the upper.
    const Real last_angle = pencil.is_real ? full_turn / 2 : full_turn;
    // Half of an arc's angle starts at the first of these. It shrinks after a failure, and grows after a success.
    constexpr double first_half = 0.1;
    constexpr double longest_half = 0.5;
    constexpr double shrinking = 0.4;
    constexpr double growing = 1.5;
    RootCount count;
    std::optional<ArcPhase<Real>> whole;
    Real previous_end = 0;
    Real shortest = full_turn;
    Real half = first_half;
    // Even roots all along the circle take only some arcs each.
    std::int64_t attempts = 300'000 + 400 * pencil.size;
    for (Real angle = 0; angle < last_angle;) {
        stop_if_asked();
        if (half < 8 * epsilon || --attempts < 0) return std::nullopt;
        const Real end = std::min(angle + 2 * half, last_angle);
        const Real reach = (end - angle) / 2;
        const ComplexOver<Real> centre = polar(radius, angle + reach);
        const auto arc = arc_phase(determinant, {centre, times(centre, ComplexOver<Real>(0, reach)),
                                                 radius * (reach * reach / 2 + 2 * epsilon)});
        if (!arc) {
            half = std::min(half, reach) * shrinking;
            continue;
        }
        if (!whole) whole = {arc->start, previous_end = arc->start};
        whole->end += principal_angle<Real>(arc->start - previous_end) + (arc->end - arc->start);
        previous_end = arc->end;
        if (half < shortest) {
            shortest = half;
            count.tightest = complex_cast<Extended>(centre);
        }
        angle = end;
        half = std::min<Real>(half * growing, longest_half);
    }
    if (!whole) return std::nullopt;
    // On the real axis F is real, so there its phase is a multiple of π.
    count.inside = pencil.is_real ? llround(whole->end / last_angle) - llround(whole->start / last_angle)
                                  : llround((whole->end - whole->start) / last_angle);
    return count;
}

}  // namespace

std::optional<RootCount> count_roots(const Pencil& pencil, Extended radius) {
    const auto count = count_roots_in(pencil, static_cast<double>(radius));
    return count ? count : count_roots_in(pencil, radius);
}

}  // namespace paraopt
