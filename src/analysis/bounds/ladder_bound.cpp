#include "analysis/bounds/ladder_bound.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include "analysis/bounds/bound_formulas.hpp"
#include "propagator/ladder.hpp"

namespace paraopt {
namespace {

constexpr double bound_tolerance = 1e-11;

BoundTerms<Enclosure> bound_terms(const Comparison& c) {
    const Enclosure& phi = c.coarse.phi_p.re;
    return {phi, max(0.0, c.coarse_gap.re / (1.0 + abs(phi))), c.coarse.psi_p.re, c.defect.phi_p.re, c.defect.psi_p.re};
}

/// x* straight from the definition of f∞, between −δψ/(ψ̃ + 1) and −δψ/ψ̃.
Extended bracketed_root(const BoundTerms<Enclosure>& terms) {
    const Extended sign = terms.phi < 0.0 ? -1 : 1;
    const Extended psi = terms.psi.mid();
    const Extended delta_psi = terms.delta_psi.mid();
    const auto f_infinity = [&](const Extended& x) -> Extended {
        const Extended distance = terms.gap.mid() - sign * terms.delta_phi.mid() / x;  // 1 − |q| near φ̃
        return -delta_psi / (psi + std::max<Extended>(0, distance * (2 - distance))) - x;
    };
    const auto [low, high] = std::minmax<Extended>({-delta_psi / (psi + 1), -delta_psi / psi});
    if (f_infinity(low) <= 0) return low;
    if (f_infinity(high) >= 0) return high;
    constexpr unsigned bits = 56;  // a few more than a double has
    std::uintmax_t iterations = 2000;
    const auto [left, right] = boost::math::tools::toms748_solve(
        f_infinity, low, high, boost::math::tools::eps_tolerance<Extended>(bits), iterations);
    return (left + right) / 2;
}

/// Empty while a sign that decides the status is in doubt.
std::optional<BoundStatus> bound_status(Objective objective, const Comparison& c) {
    const std::array signs = c.signs();
    const auto positive = [](const Enclosure& x) { return x.mid() > 0; };
    if (std::ranges::any_of(signs, &Enclosure::overflowed)) return BoundStatus::no_bound;
    if (!std::ranges::all_of(signs, [](const Enclosure& x) { return x.is_zero() || x.excludes_zero(); })) return {};
    if (std::ranges::all_of(signs, positive)) return BoundStatus::ok;
    const bool contracts = positive(c.coarse_gap.re);
    if (objective == Objective::tracking) {
        return contracts || !c.coarse.psi_p.re.is_zero() ? BoundStatus::extended : BoundStatus::no_bound;
    }
    // At σ̂ = 0 every consistent method is exact, and the bound's limit is 0.
    const bool limit = c.coarse_gap.re.is_zero() && c.defect.phi_p.re.is_zero() && is_settled(c.defect.psi_p, 0);
    if (c.coarse_gap.re.is_zero() && !is_settled(c.defect.psi_p, 0.5)) return {};
    const bool holds = (contracts || limit) && positive(c.fine.psi_p.re) && positive(c.coarse.psi_p.re);
    return holds ? BoundStatus::extended : BoundStatus::no_bound;
}

/// Empty if the comparison has too few digits.
std::optional<Bound> bound_from(Objective objective, const Comparison& comparison, RootMethod method) {
    const auto status = bound_status(objective, comparison);
    if (!status) return std::nullopt;
    if (*status == BoundStatus::no_bound) return Bound{};
    const auto terms = bound_terms(comparison);
    Bound result = {.status = *status};
    Enclosure rho;
    if (objective == Objective::tracking) {
        rho = tracking_bound(terms);
    } else {
        Enclosure root = terms.delta_psi.is_zero() ? Enclosure() : terminal_root(terms).x;
        if (!is_settled(root, bound_tolerance) || !is_settled(terms.delta_psi, 0.5)) return std::nullopt;
        if (method == RootMethod::bracket && !root.is_zero() && !root.overflowed()) root = {bracketed_root(terms), 0};
        if (!terms.gap.is_zero()) rho = terminal_bound(terms, root);
        result.x_star = to_double(root);
    }
    if (!is_settled(rho, bound_tolerance)) return std::nullopt;
    result.rho_star = to_double(rho);
    return isfinite(*result.rho_star) ? result : Bound{};
}

/// The tracking bound for any σ̂ and any ψ_P and ψ_Q. docs/explanation/mathematics.md has its proof. With ψ̃² = ψ̃_P·ψ̃_Q >
/// 0:
///
///     ρ* = ‖D‖₂/√(max(0, 1 − |φ̃|)² + ψ̃²),      D = [ δφ_P,  δψ_P·ψ̃/ψ̃_P ;  −δψ_Q·ψ̃/ψ̃_Q,  δφ_Q ]
///
/// Empty if the comparison has too few digits.
std::optional<Bound> wide_bound_from(const Comparison& c) {
    const auto squared = [](const ComplexEnclosure& z) { return z.re * z.re + z.im * z.im; };
    const Enclosure psi_squared = (c.coarse.psi_p * c.coarse.psi_q).re;
    if (!is_settled(psi_squared, bound_tolerance)) return std::nullopt;
    if (psi_squared.overflowed() || !psi_squared.excludes_zero() || psi_squared < 0.0) return Bound{};
    const ComplexEnclosure psi(sqrt(psi_squared));
    const ComplexEnclosure upper = c.defect.psi_p * psi / c.coarse.psi_p;
    const ComplexEnclosure lower = -c.defect.psi_q * psi / c.coarse.psi_q;
    // ‖D‖₂² is the larger eigenvalue of D·Dᴴ, whose entries these are.
    const Enclosure first = squared(c.defect.phi_p) + squared(upper);
    const Enclosure second = squared(lower) + squared(c.defect.phi_q);
    const ComplexEnclosure mixed = c.defect.phi_p * conj(lower) + upper * conj(c.defect.phi_q);
    const Enclosure half_difference = (first - second) / 2.0;
    const Enclosure norm_squared = (first + second) / 2.0 + sqrt(half_difference * half_difference + squared(mixed));
    const Enclosure gap = max(0.0, c.coarse_gap.re / (1.0 + sqrt(squared(c.coarse.phi_p))));
    const Enclosure rho = sqrt(norm_squared / (gap * gap + psi_squared));
    if (!is_settled(rho, bound_tolerance)) return std::nullopt;
    return isfinite(to_double(rho)) ? Bound{.rho_star = to_double(rho), .status = BoundStatus::extended} : Bound{};
}

}  // namespace

Bound bound_by_ladder(const Scenario& scenario, std::complex<double> sigma_hat, double gamma_hat, RootMethod method) {
    const bool is_paper_form = has_paper_form(scenario, sigma_hat);
    if (!is_paper_form && scenario.objective == Objective::terminal) return {};
    std::optional<Bound> result;
    compare(scenario.objective, scenario.fine, scenario.coarse, sigma_hat, gamma_hat, [&](const Comparison& c) {
        result = is_paper_form ? bound_from(scenario.objective, c, method) : wide_bound_from(c);
        return result.has_value();
    });
    return result.value();
}

std::optional<double> earlier_bound(const Scenario& scenario, double sigma_hat, double gamma_hat) {
    const Scheme fdto = implicit_euler_fdto().scheme;
    if (scenario.objective != Objective::terminal || sigma_hat < 0 || scenario.coarse.scheme != fdto ||
        (scenario.fine.scheme != fdto && scenario.fine != exact())) {
        return std::nullopt;
    }
    Enclosure value;
    compare(scenario.objective, scenario.fine, scenario.coarse, sigma_hat, gamma_hat, [&](const Comparison& c) {
        const auto t = bound_terms(c);
        value = (abs(t.delta_psi) + abs(t.delta_phi) * (1.0 + t.phi)) / (t.psi + c.coarse_gap.re);
        return is_settled(value, bound_tolerance);
    });
    return to_double(value);
}

}  // namespace paraopt
