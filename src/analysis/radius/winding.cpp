#include "analysis/radius/winding.hpp"

#include <numbers>

#include "analysis/radius/determinant.hpp"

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
    using Complex = std::complex<Real>;
    u.value.imag(std::remainder(u.value.imag(), 2 * std::numbers::pi_v<Real>));
    const auto gap_at = [&](Real tau) {
        const Complex point = u.value + tau * u.slope;
        return Complex(point.real(), std::remainder(point.imag(), 2 * std::numbers::pi_v<Real>));
    };
    const auto turn_at = [&](Real tau) {
        const Complex point = gap_at(tau);
        return std::arg(std::norm(point) < Real(1e-6) ? -point : Real(1) - std::exp(point));
    };
    const Real highest = u.value.real() + std::abs(u.slope.real());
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
        const Real length = std::norm(u.slope);
        const Real nearest = length > 0 ? -times(u.value, std::conj(u.slope)).real() / length : 0;
        if (!(modulus(u.value + std::clamp<Real>(nearest, -1, 1) * u.slope) > 2 * u.rest)) return std::nullopt;
        const Real turn = std::arg(times(u.value + u.slope, std::conj(u.value - u.slope)));
        start = turn_at(-1);
        end = start + turn + std::remainder(turn_at(1) - start - turn, 2 * std::numbers::pi_v<Real>);
    }
    return ArcPhase<Real>{phase - lead.slope.imag() + start, phase + lead.slope.imag() + end};
}

template <class Real>
std::optional<ArcPhase<Real>> arc_phase(const Determinant<Real>& determinant, const Jet<Real>& mu) {
    auto [lead, other] = determinant.terms(mu);
    Real sign_turn = 0;
    const auto centre = [&](const auto& term) {
        return determinant.power() * std::log(term.base.size) + std::log(term.factor.size);
    };
    if (centre(other) > centre(lead)) {
        std::swap(lead, other);
        sign_turn = std::numbers::pi_v<Real>;
    }
    Jet<Real> leading = determinant.logarithm(lead);
    if (!(leading.rest < Real(0.7))) return std::nullopt;
    const Real floor = leading.value.real() - std::abs(leading.slope.real()) - leading.rest;
    const Jet<Real> ratio =
        determinant.log_ceiling(other) < floor - 1 ? Jet<Real>(-2) : determinant.logarithm(other) - leading;
    leading.value += std::complex<Real>(0, sign_turn);
    return phase_of_ratio(leading, ratio);
}

template <class Real>
std::optional<RootCount> count_roots_in(const Pencil& pencil, Real radius) {
    constexpr Real full_turn = 2 * std::numbers::pi_v<Real>;
    constexpr Real epsilon = std::numeric_limits<Real>::epsilon();
    const Determinant<Real> determinant(pencil);
    // A real determinant turns as much on the lower half of the circle as on the upper.
    const Real last_angle = pencil.is_real ? full_turn / 2 : full_turn;
    RootCount count;
    std::optional<ArcPhase<Real>> whole;
    Real previous_end = 0;
    Real shortest = full_turn;
    Real half = Real(0.1);
    // Even roots all along the circle take only some arcs each.
    std::int64_t attempts = 300'000 + 400 * pencil.size;
    for (Real angle = 0; angle < last_angle;) {
        if (half < 8 * epsilon || --attempts < 0) return std::nullopt;
        const Real end = std::min(angle + 2 * half, last_angle);
        const Real reach = (end - angle) / 2;
        const std::complex<Real> centre = std::polar(radius, angle + reach);
        const auto arc =
            arc_phase(determinant, {centre, times(centre, {0, reach}), radius * (reach * reach / 2 + 2 * epsilon)});
        if (!arc) {
            half = std::min(half, reach) * Real(0.4);
            continue;
        }
        if (!whole) whole = {arc->start, previous_end = arc->start};
        whole->end += std::remainder(arc->start - previous_end, full_turn) + (arc->end - arc->start);
        previous_end = arc->end;
        if (half < shortest) {
            shortest = half;
            count.tightest = centre;
        }
        angle = end;
        half = std::min(half * Real(1.5), Real(0.5));
    }
    if (!whole) return std::nullopt;
    // On the real axis F is real, so there its phase is a multiple of π.
    count.inside = pencil.is_real ? std::llround(whole->end / last_angle) - std::llround(whole->start / last_angle)
                                  : std::llround((whole->end - whole->start) / last_angle);
    return count;
}

}  // namespace

std::optional<RootCount> count_roots(const Pencil& pencil, long double radius) {
    const auto count = count_roots_in(pencil, static_cast<double>(radius));
    return count ? count : count_roots_in(pencil, radius);
}

}  // namespace paraopt
