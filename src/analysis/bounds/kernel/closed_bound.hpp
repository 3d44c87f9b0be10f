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
inline double root_margin(const PointTerms& t, const ClosureRoot<double>& root, double w) {
    constexpr double rounding = 4 * rounding_unit<double>;
    const double k = std::abs(root.k);
    const double k_error =
        (t.along.error + least_error + k * t.delta_psi.error) * std::abs(root.inverse) + rounding * k;
    const double start_error = t.gap.error + rounding * t.gap.size() + k * t.psi.error + k_error * t.psi.value;
    const double q_error = start_error + k_error * root.u;
    const double allowed = tolerance * (t.psi.value + root.u);
    const double of_root = allowed * root.slope - 2 * w * q_error * (std::abs(root.q) + k * root.u + q_error);
    // If it is in doubt whether |q₀| < 1, and the quadratic falls at first, then u may jump by up to about |b|/a.
    const double doubt = 2 * start_error * (std::abs(root.q) + start_error);
    const double of_jump = allowed * root.a - 4 * (root.slope + w * k * (start_error + 1));
    const double at_edge = select(root.b > 0, of_root, of_jump);
    return select(root.inside < -doubt, 1.0, select(root.inside > doubt, of_root, at_edge));
}

/// `terms_at(i)` gives the PointTerms. `is_stable` promises that |φ̃| < 1.
template <Objective objective, bool is_stable = false, class TermsAt>
void finish_closed(Points points, const TermsAt& terms_at) {
    constexpr bool is_combined = objective == Objective::combined;
    constexpr double m = is_combined ? 1 : 0;
    constexpr double largest = std::numeric_limits<double>::max();
    const auto cost_at = [&](std::size_t i) { return CostShape{m, is_combined ? points.closure[i] : 1}; };
    Column<double> sizes;  // |x*|, or doubtful
    for_each_point(points.count, [&](std::size_t i) {
        const PointTerms t = terms_at(i);
        const double w = cost_at(i).closure;
        const ClosureRoot<double> root(t.values(), cost_at(i));
        const double x = eigenvalue_at(t.values(), root.u);
        const double size = if_certain(std::abs(x), root_margin(t, root, w), largest - root.slope,
                                       lesser(tolerance * t.delta_psi.size() - t.delta_psi.error - least_error,
                                              w - least_input, greatest_input - w));
        points.x_star[i] = select(t.has_bound(), select(w == 0, 0.0, x), none);
        sizes.set(i, select(w == 0, 0.0, size));
    });
    for_each_point(points.count, [&](std::size_t i) {
        const PointTerms t = terms_at(i);
        const double defect = squared_defect(t.values(), cost_at(i));
        const double room = squared_room<!is_stable>(t.values(), cost_at(i));
        const double rho = -lesser(-std::sqrt(defect / room), -sizes[i]);
        const double defect_error = t.along.error + m * t.delta_psi.error + least_error;
        const double margin =
            lesser(tolerance * rho * (tolerance * rho) * room - defect_error * defect_error,
                   tolerance * (t.gap.size() + m * t.psi.value) - t.gap.error, tolerance * t.psi.value - t.psi.error);
        const double result = select(sizes[i] < 0, doubtful, if_certain(rho, margin, largest - (defect + room + rho)));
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
