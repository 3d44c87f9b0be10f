#include "analysis/bounds/bound_kernel.hpp"

#include <array>
#include <bit>
#include <limits>
#include <optional>

#include "analysis/bounds/bound_formulas.hpp"
#include "paraopt/detail/vectorise.hpp"
#include "support/double_double.hpp"

// For σ̂ > 0 every term below is positive, and 1 − φ is carried beside φ. So only δφ and δψ can cancel, and a point's
// error follows from their size. Each loop is free of branches and runs over a block that stays in the L1 cache.

namespace paraopt {
namespace {

constexpr std::size_t kernel_block = 128;
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

enum class KernelMethod { exact, fotd, fdto };

struct KernelPropagator {
    KernelMethod method;
    std::uint64_t steps;
};

struct KernelScenario {
    bool tracking;
    KernelPropagator fine;
    KernelPropagator coarse;
};

std::optional<KernelPropagator> kernel_form(const Propagator& propagator) {
    static const Scheme fdto = implicit_euler_fdto().scheme;
    const auto steps = static_cast<std::uint64_t>(propagator.steps);
    if (propagator.scheme == Scheme(ExactFlow{})) return {{KernelMethod::exact, 1}};
    if (propagator.scheme == Scheme(ThetaMethod{1})) return {{KernelMethod::fotd, steps}};
    if (propagator.scheme == fdto) return {{KernelMethod::fdto, steps}};
    return std::nullopt;
}

template <class Real>
struct CoefficientBlock {
    alignas(64) std::array<Real, kernel_block> phi;
    alignas(64) std::array<Real, kernel_block> gap;  ///< 1 − φ
    alignas(64) std::array<Real, kernel_block> psi;
};

template <class Real>
constexpr bool is_double = std::is_same_v<Real, double>;

template <class Real>
std::array<Real, is_double<Real> ? 13 : 23> inverse_factorials() {
    decltype(inverse_factorials<Real>()) terms{};
    terms[0] = 1.0;
    for (std::size_t k = 1; k < terms.size(); ++k) terms[k] = terms[k - 1] / static_cast<double>(k + 1);
    return terms;
}

template <class Real>
struct Decay {
    Real value;  ///< e^−s, but not below e^−300
    Real gap;    ///< 1 − e^−s
};

/// e^−s = 2^−n·e^r with |r| ≤ ½ log 2, and the Taylor series of e^r − 1.
template <class Real, class Terms>
Decay<Real> decay(Real s, const Terms& terms) {
    constexpr double shifter = 0x1.8p52;  // adding it rounds to a whole number, left in the low bits
    s = select(leading(s) < 300, s, Real(300.0));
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

template <class Real, bool tracking>
void fill_exact(const KernelPoints& points, CoefficientBlock<Real>& out) {
    using std::sqrt;
    static const auto shared_terms = inverse_factorials<Real>();
    const auto terms = shared_terms;
    for (std::size_t i = 0; i < points.count; ++i) {
        const Real sigma = points.sigma_hat[i];
        const Real gamma = points.gamma_hat[i];
        out.psi[i] = tracking ? sqrt(sigma * sigma + gamma * gamma) : sigma;
        const auto [value, gap] = decay(out.psi[i], terms);
        out.phi[i] = value;
        out.gap[i] = gap;
    }
    for (std::size_t i = 0; i < points.count; ++i) {
        const Real sigma = points.sigma_hat[i];
        const Real s = out.psi[i];
        const Real value = out.phi[i];
        const Real gap = out.gap[i];
        const Real odd = gap * (1.0 + value);  // 1 − e^−2s
        if constexpr (tracking) {
            const Real inverse = 1.0 / (s * (1.0 + value * value) + sigma * odd);
            out.phi[i] = 2.0 * s * value * inverse;
            out.gap[i] = (s * gap * gap + sigma * odd) * inverse;
            out.psi[i] = points.gamma_hat[i] * odd * inverse;
        } else {
            out.psi[i] = points.gamma_hat[i] * odd / (2.0 * sigma);
        }
    }
}

/// Appends `late` to `whole`. They may be one block.
template <class Real, bool tracking>
void join_blocks(std::size_t count, CoefficientBlock<Real>& whole, const CoefficientBlock<Real>& late) {
    PARAOPT_INDEPENDENT_ITERATIONS
    for (std::size_t i = 0; i < count; ++i) {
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
        whole.psi[i] = late.psi[i] + carried;
        // Squaring doubles φ's error, so while φ is near 1 it is taken from the gap.
        whole.phi[i] = select(leading(gap) < 0.5, 1.0 - gap, phi);
        whole.gap[i] = gap;
    }
}

template <class Real, bool tracking>
void fill_coefficients(const KernelPropagator& propagator, const KernelPoints& points, CoefficientBlock<Real>& out) {
    if (propagator.method == KernelMethod::exact) return fill_exact<Real, tracking>(points, out);
    const Real share = Real(1.0) / static_cast<double>(propagator.steps);
    const auto fill_step = [&](auto fdto) {
        for (std::size_t i = 0; i < points.count; ++i) {
            const Real z = points.sigma_hat[i] * share;
            const Real g = points.gamma_hat[i] * share;
            const Real factor = fdto ? 1.0 + z : Real(1.0);
            const Real loss = fdto && tracking ? z * factor + g * g : z * factor;
            const Real inverse = 1.0 / (factor + loss);
            out.phi[i] = factor * inverse;
            out.gap[i] = loss * inverse;
            out.psi[i] = g * inverse;
        }
    };
    propagator.method == KernelMethod::fdto ? fill_step(std::true_type()) : fill_step(std::false_type());
    if (propagator.steps == 1) return;
    const CoefficientBlock<Real> step = out;
    for (auto bit = std::bit_floor(propagator.steps) / 2; bit > 0; bit /= 2) {
        join_blocks<Real, tracking>(points.count, out, out);
        if ((propagator.steps & bit) != 0) join_blocks<Real, tracking>(points.count, out, step);
    }
}

/// Returns the number of points that it gives up on.
template <class Real, bool tracking>
std::size_t bound_block(const KernelScenario& scenario, const KernelPoints& points) {
    constexpr double tolerance = 1e-10;
    constexpr double rounding = 0x1p-53;
    CoefficientBlock<Real> fine;
    CoefficientBlock<Real> coarse;
    fill_coefficients<Real, tracking>(scenario.fine, points, fine);
    fill_coefficients<Real, tracking>(scenario.coarse, points, coarse);
    const auto levels = static_cast<double>(std::bit_width(scenario.fine.steps | scenario.coarse.steps));
    const double unit = (is_double<Real> ? rounding : 0x1p-102) * 4 * (1 + levels);

    std::size_t doubtful = 0;
    PARAOPT_INDEPENDENT_ITERATIONS
    for (std::size_t i = 0; i < points.count; ++i) {
        const double sigma = points.sigma_hat[i];
        const double gamma = points.gamma_hat[i];
        const double phi = leading(coarse.phi[i]);
        const double gap = leading(coarse.gap[i]);
        const double psi = leading(coarse.psi[i]);
        const BoundTerms<double> terms = {
            phi, gap, psi,
            select(gap < 0.5, leading(coarse.gap[i] - fine.gap[i]), leading(fine.phi[i] - coarse.phi[i])),
            leading(fine.psi[i] - coarse.psi[i])};
        // A small φ has the relative error of its logarithm; the constant covers the floor of e^−300.
        const double exponent = std::min(1 + sigma + (tracking ? gamma : 0), 700.0);
        const double phi_size = (phi + leading(fine.phi[i])) * exponent;
        const double phi_error = unit * select(gap < 0.5, gap + leading(fine.gap[i]), phi_size) + 1e-120;
        const double psi_error = unit * (psi + leading(fine.psi[i]));
        const double delta_phi = std::abs(terms.delta_phi);
        const double delta_psi = std::abs(terms.delta_psi);

        double rho = 0;
        double root = not_a_number;
        double excess = 0;  // positive where the error may pass the tolerance
        if constexpr (tracking) {
            rho = tracking_bound(terms);
            excess = phi_error + psi_error - tolerance * (delta_phi + delta_psi);
        } else {
            const auto [x, slope] = terminal_root(terms);
            root = x;
            rho = terminal_bound(terms, x);
            const double phi_shift = phi_error + 4 * rounding * delta_phi;
            const double quadratic_error = (psi_error + 2 * phi_shift) * std::abs(x) + 2 * phi_shift * delta_phi;
            excess = std::max(std::max(psi_error - tolerance * delta_psi, phi_error - tolerance * rho * gap),
                              quadratic_error - tolerance * slope * std::abs(x));
        }
        const double outside = std::max(1e-30 - std::min(sigma, gamma), sigma + gamma - 1e30);
        const double result = select(excess < 0, select(outside < 0, rho, not_a_number), not_a_number);
        points.rho_star[i] = result;
        points.x_star[i] = root;
        doubtful += result >= 0 ? 0 : 1;
    }
    return doubtful;
}

template <class Real>
std::size_t vector_block(const KernelScenario& scenario, const KernelPoints& given) {
    return vectorised([&] {
        const KernelPoints points = given;  // a copy, which the stores to the results cannot change
        return scenario.tracking ? bound_block<Real, true>(scenario, points)
                                 : bound_block<Real, false>(scenario, points);
    });
}

std::size_t retry_wide(const KernelScenario& scenario, const KernelPoints& points) {
    std::array<std::size_t, kernel_block> place{};
    std::array<double, kernel_block> sigma_hat{};
    std::array<double, kernel_block> gamma_hat{};
    std::array<double, kernel_block> rho_star{};
    std::array<double, kernel_block> x_star{};
    std::size_t count = 0;
    for (std::size_t i = 0; i < points.count; ++i) {
        if (!std::isnan(points.rho_star[i])) continue;
        sigma_hat[count] = points.sigma_hat[i];
        gamma_hat[count] = points.gamma_hat[i];
        place[count++] = i;
    }
    const std::size_t doubtful = vector_block<DoubleDouble>(
        scenario, {count, sigma_hat.data(), gamma_hat.data(), rho_star.data(), x_star.data()});
    for (std::size_t k = 0; k < count; ++k) {
        points.rho_star[place[k]] = rho_star[k];
        points.x_star[place[k]] = x_star[k];
    }
    return doubtful;
}

}  // namespace

bool has_bound_kernel(const Scenario& scenario) { return kernel_form(scenario.fine) && kernel_form(scenario.coarse); }

std::size_t run_bound_kernel(const Scenario& scenario, const KernelPoints& points) {
    const KernelScenario form = {scenario.objective == Objective::tracking, kernel_form(scenario.fine).value(),
                                 kernel_form(scenario.coarse).value()};
    std::size_t doubtful = 0;
    for (std::size_t first = 0; first < points.count; first += kernel_block) {
        const KernelPoints block = {std::min(kernel_block, points.count - first), points.sigma_hat + first,
                                    points.gamma_hat + first, points.rho_star + first, points.x_star + first};
        if (vector_block<double>(form, block) > 0) doubtful += retry_wide(form, block);
    }
    return doubtful;
}

}  // namespace paraopt
