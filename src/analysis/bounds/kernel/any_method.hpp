#pragma once

// The coefficients of any method. Their terms have both signs, so each number carries its error along.

#include <optional>

#include "analysis/bounds/kernel/positive_methods.hpp"
#include "analysis/bounds/kernel/step_polynomials.hpp"

namespace paraopt::kernel {

struct Method {
    std::optional<PositiveMethod> positive;
    std::shared_ptr<const StepPolynomials> polynomials;  ///< if it is not positive
    std::uint64_t steps;
};

/// What ψ_Q is.
enum class Coupling { none, symmetric, skewed };

template <class Real>
struct TrackedBlock : CoefficientBlock<Tracked<Real>> {
    Column<Tracked<Real>> skew;  ///< ψ_Q/ψ_P, which is the same for any number of steps
};

template <class Real>
Tracked<Real> narrowed(Tracked<DoubleDouble> x) {
    if constexpr (is_double<Real>) return x.rounded();
    if constexpr (!is_double<Real>) return x;
}

template <class Real>
struct StepSizes {
    std::size_t count;
    bool has_w;
    Column<Real> z;
    Column<Real> g;
    Column<Real> w;
};

/// Horner's rule in z, inside Horner's rule in w. The same sum of moduli bounds the error.
template <class Real>
void evaluate(const Polynomial& polynomial, const StepSizes<Real>& at, Column<Tracked<Real>>& out) {
    // Roundings on the way of one term: those of z and w with their powers, and two for each step of Horner's rule.
    constexpr double for_each_z = 4;
    constexpr double for_each_w = 7;
    const std::size_t count = at.count;
    const std::size_t rows = at.has_w ? polynomial.size() : 1;
    Column<Tracked<Real>> inner;
    for (std::size_t j = rows; j-- > 0;) {
        auto& sum = j + 1 == rows ? out : inner;
        for (std::size_t power = polynomial[j].size(); power-- > 0;) {
            Tracked<Real> term = narrowed<Real>(polynomial[j][power]);
            const double roundings = 2 + for_each_z * static_cast<double>(power) + for_each_w * static_cast<double>(j);
            term.error += roundings * rounding_unit<Real> * term.size();
            if (power + 1 == polynomial[j].size()) {
                for_each_point(count, [&](std::size_t i) { sum.set(i, term); });
                continue;
            }
            for_each_point(count, [&](std::size_t i) {
                sum.set(i, {multiply_add(sum.value[i], at.z[i], term.value),
                            std::fma(sum.error[i], leading(at.z[i]), term.error)});
            });
        }
        if (j + 1 == rows) continue;
        for_each_point(count, [&](std::size_t i) {
            out.set(i, {multiply_add(out.value[i], at.w[i], inner.value[i]),
                        std::fma(out.error[i], leading(at.w[i]), inner.error[i])});
        });
    }
}

template <class Real>
void fill_step(const Method& method, Coupling coupling, Inputs points, TrackedBlock<Real>& out) {
    constexpr double roundings_of_g = 2;
    const Real share = Real(1.0) / static_cast<double>(method.steps);
    StepSizes<Real> at;
    at.count = points.count;
    at.has_w = coupling != Coupling::none;
    for_each_point(points.count, [&](std::size_t i) {
        at.z.set(i, points.sigma_hat[i] * share);
        at.g.set(i, points.gamma_hat[i] * share);
        at.w.set(i, at.g[i] * at.g[i]);
    });
    const StepPolynomials& step = *method.polynomials;
    Column<Tracked<Real>> denominator;
    const std::array polynomials = {&step.denominator, &step.phi, &step.gap, &step.psi_p, &step.psi_q};
    const std::array values = {&denominator, &out.phi, &out.gap, &out.psi, &out.skew};
    for (std::size_t k = 0; k < polynomials.size() - (coupling == Coupling::skewed ? 0 : 1); ++k)
        evaluate(*polynomials[k], at, *values[k]);
    if (coupling == Coupling::skewed)
        for_each_point(points.count, [&](std::size_t i) { out.skew.set(i, out.skew[i] * reciprocal(out.psi[i])); });
    for_each_point(points.count, [&](std::size_t i) { denominator.set(i, reciprocal(denominator[i])); });
    for_each_point(points.count, [&](std::size_t i) {
        const Tracked<Real> g = {at.g[i], roundings_of_g * rounding_unit<Real> * leading(at.g[i])};
        out.phi.set(i, out.phi[i] * denominator[i]);
        out.gap.set(i, out.gap[i] * denominator[i]);
        out.psi.set(i, out.psi[i] * g * denominator[i]);
    });
}

/// `join_pieces`, with the gap beside φ. The two blocks may be one.
template <class Real>
void join_tracked(std::size_t count, TrackedBlock<Real>& whole, const TrackedBlock<Real>& late) {
    const Tracked<Real> one = {1.0};
    Column<Tracked<Real>> loop;
    Column<Tracked<Real>> inverse;
    for_each_point(count, [&](std::size_t i) {
        loop.set(i, whole.psi[i] * late.psi[i] * late.skew[i]);
        inverse.set(i, reciprocal(one + loop[i]));
    });
    for_each_point(count, [&](std::size_t i) {
        whole.psi.set(i, late.psi[i] + late.phi[i] * late.phi[i] * whole.psi[i] * inverse[i]);
        whole.gap.set(i, (whole.gap[i] + whole.phi[i] * late.gap[i] + loop[i]) * inverse[i]);
    });
    for_each_point(count, [&](std::size_t i) {
        const Tracked<Real> product = whole.phi[i] * late.phi[i] * inverse[i];
        const Tracked<Real> rest = one - whole.gap[i];
        const Tracked<Real> phi = select(rest.error < product.error, rest, product);
        const Tracked<Real> least = {std::copysign(least_phi, leading(phi.value)),
                                     select(phi.sign_margin() > 0, 0.0, 2 * least_phi + phi.error)};
        whole.phi.set(i, select(phi.size() < least_phi, least, phi));
    });
}

/// Adds the errors that are known beforehand.
template <class Real>
void fill_tracked_positive(PositiveMethod method, bool tracking, Inputs points, TrackedBlock<Real>& out) {
    CoefficientBlock<Real> plain;
    tracking ? fill_positive<Real, true>(method, points, plain) : fill_positive<Real, false>(method, points, plain);
    vectorised([&, points, error = method.error<Real>(), weight = tracking ? 1.0 : 0.0] {
        for_each_point(points.count, [&](std::size_t i) {
            const double factor = phi_error_factor(points.sigma_hat[i], weight * points.gamma_hat[i]);
            out.phi.set(i, {plain.phi[i], error * factor * leading(plain.phi[i])});
            out.gap.set(i, {plain.gap[i], error * leading(plain.gap[i])});
            out.psi.set(i, {plain.psi[i], error * leading(plain.psi[i])});
        });
    });
}

template <class Real>
void fill_tracked(const Method& method, Coupling coupling, Inputs points, TrackedBlock<Real>& out) {
    std::fill_n(out.skew.error.values.begin(), points.count, 0.0);
    for (std::size_t i = 0; i < points.count; ++i) out.skew.value.set(i, coupling == Coupling::none ? 0.0 : 1.0);
    if (method.positive) return fill_tracked_positive(*method.positive, coupling != Coupling::none, points, out);
    vectorised([&, points] {
        fill_step(method, coupling, points, out);
        repeat_block(out, method.steps,
                     [&](auto& whole, const auto& late) { join_tracked(points.count, whole, late); });
    });
}

}  // namespace paraopt::kernel
