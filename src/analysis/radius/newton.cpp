#include "analysis/radius/newton.hpp"

#include <numbers>
#include <tuple>
#include <vector>

#include "analysis/radius/determinant.hpp"

namespace paraopt {
namespace {

/// The determinant at a point, as F = T·(1 − w) with |w| ≤ 1. A rate is a derivative by log μ.
template <class Real>
struct LocalForm {
    using Complex = ComplexOver<Real>;

    Complex log_ratio;   ///< log w
    Complex lead_rate;   ///< of log T
    Complex other_rate;  ///< of log Tw
    Complex base_rate;   ///< of the larger base^L̂
    bool on_curve;       ///< the powers, and not the factors, make w vary

    LocalForm(const Determinant<Real>& determinant, Complex mu) {
        const Real tiny = 0x1p-70;  // the models serve as dual numbers
        auto [first, second] = determinant.terms({mu, mu * tiny, 0});
        if (first.factor.size == 0) {  // an outlier, hit exactly, where a logarithm has no rate
            mu *= Real(1) + 4 * Jet<Real>::rounding;
            std::tie(first, second) = determinant.terms({mu, mu * tiny, 0});
        }
        const auto rate = [&](const Jet<Real>& x) {
            return x.size > 0 ? times(x.slope, x.inverse_value()) / tiny : Complex();
        };
        const Complex first_base = determinant.power() * rate(first.base);
        const Complex second_base = determinant.power() * rate(second.base);
        log_ratio = determinant.power() * (log(second.base).value - log(first.base).value) +
                    (log(second.factor).value - log(first.factor).value);
        log_ratio.imag(principal_angle<Real>(log_ratio.imag()));
        lead_rate = first_base + rate(first.factor);
        other_rate = second_base + rate(second.factor);
        base_rate = first.base.size >= second.base.size ? first_base : second_base;
        on_curve = modulus(second_base - first_base) > modulus(rate(second.factor) - rate(first.factor));
        if (log_ratio.real() > 0) {
            std::swap(lead_rate, other_rate);
            log_ratio = -log_ratio;
        }
    }

    [[nodiscard]] Complex rate() const {
        const Complex w = exp(log_ratio);
        return (lead_rate - w * other_rate) / (Real(1) - w);
    }

    /// Relative to μ. Along the curve log w is nearly linear; at an outlier F is, once its power is divided out.
    [[nodiscard]] Complex newton_step() const {
        const Complex step = on_curve ? log_ratio / (lead_rate - other_rate) : Real(-1) / (rate() - base_rate);
        const bool at_root = log_ratio == Complex() || (isnan(log_ratio.real()) && isfinite(modulus(base_rate)));
        return at_root ? Complex() : step;
    }
};

template <class Real>
std::optional<ComplexOver<Real>> newton(const Determinant<Real>& determinant, ComplexOver<Real> mu, Real tolerance,
                                        int iterations) {
    for (; iterations > 0; --iterations) {
        const auto step = LocalForm<Real>(determinant, mu).newton_step();
        const Real length = modulus(step);
        if (!isfinite(length)) break;
        mu += times(mu, length > Real(0.5) ? step / (2 * length) : step);
        if (length < tolerance) return mu;
    }
    return std::nullopt;
}

using Seed = std::complex<double>;

void add_quadratic_roots(Seed a, Seed b, Seed c, std::vector<Seed>& seeds) {
    const Seed root = sqrt(b * b - 4.0 * a * c);
    const Seed large = -0.5 * ((b * conj(root)).real() >= 0 ? b + root : b - root);
    for (const Seed mu : {large / a, c / large}) {
        if (std::isnormal(modulus(mu))) seeds.push_back(mu);
    }
}

std::vector<Seed> root_seeds(const Pencil& pencil) {
    const auto narrow = [](const Coefficients<ExtendedComplex>& c) {
        return Coefficients<Seed>{complex_cast<double>(c.phi_p), complex_cast<double>(c.psi_p),
                                  complex_cast<double>(c.phi_q), complex_cast<double>(c.psi_q)};
    };
    const auto c = narrow(pencil.coarse);
    const auto d = narrow(pencil.defect);
    // b = b0 + b1·μ + b2·μ², and likewise k.
    const Seed b0 = c.phi_p * c.phi_q;
    const Seed b1 = c.phi_p * d.phi_q + d.phi_p * c.phi_q;
    const Seed b2 = d.phi_p * d.phi_q;
    const double angle = std::numbers::pi / static_cast<double>(pencil.size + 1);
    std::vector<Seed> seeds;
    if (has_running_cost(pencil.objective)) {
        const Seed k1 = c.psi_p * d.psi_q + d.psi_p * c.psi_q;
        for (const double cosine : {cos(angle), -cos(angle)}) {  // 1 + b + k = 2q·cos t
            add_quadratic_roots(b2 + d.psi_p * d.psi_q, b1 + k1 - 2 * cosine * d.phi_p.real(),
                                1.0 + b0 + c.psi_p * c.psi_q - 2 * cosine * c.phi_p.real(), seeds);
        }
    }
    if (pencil.closure > 0) {
        // The outliers have (1 + w·r_P)·(w − r_Q) = w·b.
        const double w = pencil.closure;
        const Seed closed = 1.0 + w * c.psi_p;
        add_quadratic_roots(-w * (b2 + d.psi_p * d.psi_q), w * (d.psi_p * (w - c.psi_q) - b1) - closed * d.psi_q,
                            closed * (w - c.psi_q) - w * b0, seeds);
        for (const double turn : {angle, 2 * angle}) add_quadratic_roots(b2, b1, b0 - polar(1.0, turn), seeds);
        for (const double b : {1 + angle / 2, 1 - angle / 4}) add_quadratic_roots(b2, b1, b0 - b, seeds);
    }
    // Beside r = 0, since tracking has a pair of roots there.
    add_quadratic_roots(0, d.psi_p, c.psi_p * Seed(1 + 1e-6, 1e-6), seeds);
    std::ranges::sort(seeds, {}, modulus<Seed>);
    return seeds;
}

}  // namespace

std::optional<ExtendedComplex> find_root(const Pencil& pencil, ExtendedComplex start) {
    constexpr double polished = 1e-14;  // the last relative step
    constexpr int most_polishing_steps = 40;
    return newton(Determinant<Extended>(pencil), start, Extended(polished), most_polishing_steps);
}

std::optional<ExtendedComplex> guess_smallest_root(const Pencil& pencil) {
    constexpr double rough = 1e-10;
    constexpr int most_rough_steps = 25;
    constexpr double too_far = 1.5;  // a seed this much larger than a known root will not lead to a smaller one
    const Determinant<double> determinant(pencil);
    std::optional<Seed> best;
    for (const Seed seed : root_seeds(pencil)) {
        if (best && modulus(seed) > too_far * modulus(*best)) break;
        const auto root = newton(determinant, seed, rough, most_rough_steps);
        if (root && (!best || modulus(*root) < modulus(*best))) best = root;
    }
    return best ? find_root(pencil, complex_cast<Extended>(*best)) : std::nullopt;
}

ExtendedComplex logarithmic_derivative(const Pencil& pencil, ExtendedComplex mu) {
    return LocalForm<Extended>(Determinant<Extended>(pencil), mu).rate();
}

}  // namespace paraopt
