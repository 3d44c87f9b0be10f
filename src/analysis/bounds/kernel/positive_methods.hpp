#pragma once

// `exact`, `ie` and `ie-fdto`. For σ̂ > 0 every term of their coefficients is positive, so nothing cancels, and their
// errors are known beforehand.

#include <algorithm>
#include <bit>
#include <cstdint>

#include "analysis/bounds/kernel/columns.hpp"

namespace paraopt::kernel {

struct PositiveMethod {
    enum class Kind { exact, fotd, fdto };
    Kind kind;
    std::uint64_t steps;

    /// The relative error of 1 − φ and of ψ.
    template <class Real>
    [[nodiscard]] double error() const {
        return rounding_unit<Real> * 4 * (1 + static_cast<double>(std::bit_width(steps)));
    }
};

/// A small φ has the relative error of its logarithm, which is at most this many times that of ψ.
inline double phi_error_factor(double sigma_hat, double gamma_q) { return lesser(1 + sigma_hat + gamma_q, 700.0); }

template <class Real>
constexpr bool is_double = std::is_same_v<Real, double>;

template <class Real>
std::array<Real, is_double<Real> ? 13 : 23> inverse_factorials() {
    decltype(inverse_factorials<Real>()) terms{};
    terms[0] = 1.0;
    for (std::size_t k = 1; k < terms.size(); ++k) terms[k] = terms[k - 1] / static_cast<double>(k + 1);
    return terms;
}

inline constexpr double greatest_decay = 300;

template <class Real>
struct Decay {
    Real value;  ///< e^−s, but not below e^−300
    Real gap;    ///< 1 − e^−s
};

/// e^−s = 2^−n·e^r with |r| ≤ ½ log 2, and the Taylor series of e^r − 1.
template <class Real, class Terms>
Decay<Real> decay(Real s, const Terms& terms) {
    constexpr double shifter = 0x1.8p52;  // adding it rounds to a whole number, left in the low bits
    s = select(leading(s) < greatest_decay, s, Real(greatest_decay));
    const double shifted = leading(s) * 1.4426950408889634 + shifter;
    const double n = shifted - shifter;
    Real r = multiply_add(Real(n), Real(0x1.a39ef35793c76p-33), n * 0x1.62e42feep-1 - s);
    if constexpr (!is_double<Real>) r = r + n * 0x1.cc01f97b57a08p-87;
    // Two interleaved Horner chains halve the latency.
    const Real square = r * r;
    Real even = terms[terms.size() - 1];
    Real odd = 0.0;
#pragma GCC unroll 12
    for (std::size_t k = terms.size() - 1; k > 0; k -= 2) {
        even = multiply_add(even, square, terms[k - 2]);
        odd = multiply_add(odd, square, terms[k - 1]);
    }
    const Real growth = multiply_add(r, even, square * odd);
    const auto power = std::bit_cast<double>((1023 - std::bit_cast<std::uint64_t>(shifted)) << 52U);
    return {power + power * growth, (Real(1.0) - power) - power * growth};
}

/// A first step, which leaves e^−s, 1 − e^−s and s in the places of φ, the gap and ψ.
template <class Real, bool tracking>
void fill_decay(Inputs points, CoefficientBlock<Real>& out) {
    using std::sqrt;
    static const auto shared_terms = inverse_factorials<Real>();
    const auto terms = shared_terms;
    std::size_t mild = 0;
    for_each_point(points.count, [&](std::size_t i) {
        const Real sigma = points.sigma_hat[i];
        const Real gamma = points.gamma_hat[i];
        out.psi.set(i, tracking ? sqrt(sigma * sigma + gamma * gamma) : sigma);
        mild += leading(out.psi[i]) < greatest_decay ? 1 : 0;
    });
    if (mild == 0) {
        const Decay<Real> stiff = decay(Real(greatest_decay), terms);
        return for_each_point(points.count, [&](std::size_t i) {
            out.phi.set(i, stiff.value);
            out.gap.set(i, stiff.gap);
        });
    }
    for_each_point(points.count, [&](std::size_t i) {
        const auto [value, gap] = decay(out.psi[i], terms);
        out.phi.set(i, value);
        out.gap.set(i, gap);
    });
}

/// φ, 1 − φ and ψ, each times the denominator.
template <class Real>
struct Fractions {
    Real phi;
    Real gap;
    Real psi;
    Real denominator;

    void store(std::size_t i, CoefficientBlock<Real>& out) const {
        const Real inverse = 1.0 / denominator;
        out.phi.set(i, phi * inverse);
        out.gap.set(i, gap * inverse);
        out.psi.set(i, psi * inverse);
    }
};

/// `exact` for tracking, from the results of `fill_decay`.
template <class Real>
Fractions<Real> exact_fractions(Inputs points, const CoefficientBlock<Real>& decays, std::size_t i) {
    const Real s = decays.psi[i];
    const Real value = decays.phi[i];
    const Real gap = decays.gap[i];
    const Real odd = gap * (1.0 + value);  // 1 − e^−2s
    const Real damped = points.sigma_hat[i] * odd;
    return {2.0 * s * value, multiply_add(s * gap, gap, damped), points.gamma_hat[i] * odd,
            multiply_add(s, multiply_add(value, value, Real(1.0)), damped)};
}

template <class Real, bool tracking, bool fdto>
Fractions<Real> euler_fractions(Real z, Real g) {
    const Real factor = fdto ? 1.0 + z : Real(1.0);
    const Real loss = fdto && tracking ? z * factor + g * g : z * factor;
    return {factor, loss, g, factor + loss};
}

template <class Real, bool tracking>
void fill_exact(Inputs points, CoefficientBlock<Real>& out) {
    fill_decay<Real, tracking>(points, out);
    for_each_point(points.count, [&](std::size_t i) {
        if constexpr (tracking) exact_fractions(points, out, i).store(i, out);
        if constexpr (!tracking)
            out.psi.set(i, points.gamma_hat[i] * out.gap[i] * (1.0 + out.phi[i]) / (2.0 * out.psi[i]));
    });
}

/// Appends `late` to `whole`. They may be one block.
template <class Real, bool tracking>
void join_positive(std::size_t count, CoefficientBlock<Real>& whole, const CoefficientBlock<Real>& late) {
    for_each_point(count, [&](std::size_t i) {
        Real phi = whole.phi[i] * late.phi[i];
        Real gap = whole.gap[i] + whole.phi[i] * late.gap[i];
        Real carried = late.phi[i] * late.phi[i] * whole.psi[i];
        if constexpr (tracking) {
            const Real loop = whole.psi[i] * late.psi[i];
            const Real inverse = 1.0 / (1.0 + loop);
            phi = phi * inverse;
            gap = (gap + loop) * inverse;
            carried = carried * inverse;
        }
        whole.psi.set(i, late.psi[i] + carried);
        // Squaring doubles φ's error, so while φ is near 1 it is taken from the gap.
        whole.phi.set(i, select(leading(gap) < 0.5, 1.0 - gap, select(leading(phi) < least_phi, Real(least_phi), phi)));
        whole.gap.set(i, gap);
    });
}

/// Turns one step into `steps` of them. `join(whole, late)` appends a piece.
template <class Block, class Join>
void repeat_block(Block& whole, std::uint64_t steps, const Join& join) {
    if (steps == 1) return;
    const Block step = whole;
    for (auto bit = std::bit_floor(steps) / 2; bit > 0; bit /= 2) {
        for (int piece = 0; piece < ((steps & bit) != 0 ? 2 : 1); ++piece) join(whole, piece == 0 ? whole : step);
    }
}

template <class Real, bool tracking>
void fill_euler(PositiveMethod method, Inputs points, CoefficientBlock<Real>& out) {
    const Real share = Real(1.0) / static_cast<double>(method.steps);
    const auto fill_step = [&](auto fdto) {
        for_each_point(points.count, [&](std::size_t i) {
            euler_fractions<Real, tracking, fdto>(points.sigma_hat[i] * share, points.gamma_hat[i] * share)
                .store(i, out);
        });
    };
    method.kind == PositiveMethod::Kind::fdto ? fill_step(std::true_type()) : fill_step(std::false_type());
    repeat_block(out, method.steps,
                 [&](auto& whole, const auto& late) { join_positive<Real, tracking>(points.count, whole, late); });
}

template <class Real, bool tracking>
void fill_positive(PositiveMethod method, Inputs points, CoefficientBlock<Real>& out) {
    vectorised([&, method, points] {
        method.kind == PositiveMethod::Kind::exact ? fill_exact<Real, tracking>(points, out)
                                                   : fill_euler<Real, tracking>(method, points, out);
    });
}

}  // namespace paraopt::kernel
