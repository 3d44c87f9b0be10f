#pragma once

// From the terms to ρ*, x* and the status for terminal and combined cost, wherever their errors leave ten digits.

#include "analysis/bounds/bound_formulas.hpp"
#include "analysis/bounds/kernel/results.hpp"

namespace paraopt::kernel {

/// One point's share of a TermBlock.
struct PointTerms {
    Tracked<double> gap;
    Tracked<double> psi;
    Tracked<double> along;  ///< δφ times the sign of φ̃
    Tracked<double> delta_psi;
    double least_psi;
    double least_sign;
    double sign_margin;

    static PointTerms of(const TermBlock& terms, std::size_t i) {
        const Tracked<double> along = select(terms.phi.value[i] < 0, -terms.delta_phi[i], terms.delta_phi[i]);
        return {terms.gap[i],        terms.psi[i],        along, terms.delta_psi[i], terms.least_psi[i],
                terms.least_sign[i], terms.sign_margin[i]};
    }
    /// From the terms of terminal cost at γ̂ = 1. φ does not depend on γ̂ there, and ψ is proportional to it.
    [[nodiscard]] PointTerms at(double gamma_hat) const {
        const auto scaled = [=](Tracked<double> x) {
            return Tracked<double>{gamma_hat * x.value, gamma_hat * x.error};
        };
        return {gap, scaled(psi), along, scaled(delta_psi), least_psi, least_sign, sign_margin};
    }
    [[nodiscard]] BoundTerms<double> values() const { return {gap.value, psi.value, along.value, 0, delta_psi.value}; }
    [[nodiscard]] bool has_bound() const { return least_psi > 0; }
    /// False if they are too coarse for any γ̂.
    [[nodiscard]] bool may_settle() const {
        return sign_margin > 0 && (!has_bound() || delta_psi.error < 2 * tolerance * delta_psi.size());
    }
};

/// Positive if the errors of the terms move ψ̃ + u by less than the tolerance. They act through q = 1 − gap − k·(ψ̃ + u).
/// An error δq changes the quadratic by about 2w·|q|·δq, and its root by that over the slope.
inline double root_margin(const PointTerms& t, const ClosureQuadratic<double>& quadratic, ClosureRoot<double> root,
                          double w) {
    constexpr double rounding = 4 * rounding_unit<double>;
    const double k = std::abs(quadratic.k);
    const double k_error =
        (t.along.error + least_error + k * t.delta_psi.error) * std::abs(quadratic.inverse) + rounding * k;
    const double start_error = t.gap.error + rounding * t.gap.size() + k * t.psi.error + k_error * t.psi.value;
    const double q_error = start_error + k_error * root.u;
    const double allowed = tolerance * (t.psi.value + root.u);
    const double of_root = allowed * root.slope - 2 * w * q_error * (std::abs(quadratic.q) + k * root.u + q_error);
    // If it is in doubt whether |q₀| < 1, and the quadratic falls at first, then u may jump by up to about |b|/a.
    const double doubt = 2 * start_error * (std::abs(quadratic.q) + start_error);
    const double of_jump = allowed * quadratic.a - 4 * (root.slope + w * k * (start_error + 1));
    const double at_edge = select(quadratic.b > 0, of_root, of_jump);
    return select(quadratic.inside < -doubt, 1.0, select(quadratic.inside > doubt, of_root, at_edge));
}

/// `terms_at(i)` gives the PointTerms. `is_stable` promises that |φ̃| < 1.
template <Objective objective, bool is_stable = false, class TermsAt>
void finish_closed(Points points, const TermsAt& terms_at) {
    constexpr bool is_combined = objective == Objective::combined;
    constexpr double m = is_combined ? 1 : 0;
    constexpr double largest = std::numeric_limits<double>::max();
    const auto cost_at = [&](std::size_t i) { return CostShape{m, is_combined ? points.closure[i] : 1}; };
    // The divisions and roots have short loops of their own. There the processor overlaps those of several points.
    Column<double> inverse, a, b, c, slope, u, defect, room, first_term;  // NOLINT(readability-isolate-declaration)
    for_each_point(points.count, [&](std::size_t i) { inverse.set(i, 1 / terms_at(i).delta_psi.value); });
    for_each_point(points.count, [&](std::size_t i) {
        const BoundTerms<double> t = terms_at(i).values();
        const ClosureQuadratic<double> quadratic(t, cost_at(i), inverse[i]);
        a.set(i, quadratic.a);
        b.set(i, quadratic.b);
        c.set(i, quadratic.c);
        defect.set(i, squared_defect(t, cost_at(i)));
        room.set(i, squared_room<!is_stable>(t, cost_at(i)));
    });
    for_each_point(points.count, [&](std::size_t i) {
        const auto root = ClosureRoot<double>::of(a[i], b[i], c[i]);
        slope.set(i, root.slope);
        u.set(i, root.u);
    });
    for_each_point(points.count, [&](std::size_t i) {
        points.x_star[i] = eigenvalue_at(terms_at(i).values(), u[i]);
        first_term.set(i, std::sqrt(defect[i] / room[i]));
    });

    Column<double> sizes;  // |x*|, or doubtful
    for_each_point(points.count, [&](std::size_t i) {
        const PointTerms t = terms_at(i);
        const double w = cost_at(i).closure;
        const double x = points.x_star[i];
        const double of_root = root_margin(t, {t.values(), cost_at(i), inverse[i]}, {slope[i], u[i]}, w);
        const double size = if_certain(std::abs(x), of_root, largest - slope[i],
                                       lesser(tolerance * t.delta_psi.size() - t.delta_psi.error - least_error,
                                              w - least_input, greatest_input - w));
        points.x_star[i] = select(t.has_bound(), select(w == 0, 0.0, x), none);
        sizes.set(i, select(w == 0, 0.0, size));
    });
    for_each_point(points.count, [&](std::size_t i) {
        const PointTerms t = terms_at(i);
        const double rho = -lesser(-first_term[i], -sizes[i]);
        const double defect_error = t.along.error + m * t.delta_psi.error + least_error;
        const double margin =
            lesser(tolerance * rho * (tolerance * rho) * room[i] - defect_error * defect_error,
                   tolerance * (t.gap.size() + m * t.psi.value) - t.gap.error, tolerance * t.psi.value - t.psi.error);
        const double result =
            select(sizes[i] < 0, doubtful, if_certain(rho, margin, largest - (defect[i] + room[i] + rho)));
        points.rho_star[i] =
            if_certain(select(t.has_bound(), result, none), lesser(points.range_margin(i), t.sign_margin));
    });
    for_each_point(points.count, [&](std::size_t i) {
        const BoundStatus bounded =
            !is_combined && terms_at(i).least_sign > 0 ? BoundStatus::ok : BoundStatus::extended;
        points.status[i] = std::isnan(points.rho_star[i]) ? BoundStatus::no_bound : bounded;
    });
}

}  // namespace paraopt::kernel
