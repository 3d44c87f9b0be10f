#include "search/sampled_bound.hpp"

#include <array>

#include "analysis/bounds/ladder_bound.hpp"
#include "propagator/formulas.hpp"

namespace paraopt {
namespace {

using Rough = Coefficients<std::complex<double>>;

/// Below this |σ̂| the bound for terminal cost has all but reached its limit, and doubles would cancel.
constexpr double least_sigma_hat = 1e-4;

/// Even in log |σ̂| where the bound changes, and the two ends.
std::vector<std::complex<double>> spread_over(double from, double to) {
    constexpr int per_decade = 5;
    constexpr int least_power = -2;
    constexpr int greatest_power = 5;
    constexpr int least_count = 8;  // for a narrow range
    std::vector<std::complex<double>> points = {from, to};
    for (int step = least_power * per_decade; step <= greatest_power * per_decade; ++step) {
        const double size = std::pow(10.0, step / double{per_decade});
        for (const double point : {-size, size}) {
            if (point > from && point < to) points.emplace_back(point);
        }
    }
    for (int i = 1; i < least_count && to > from && to - from < 10 * std::max(from, 0.1); ++i)
        points.emplace_back(std::lerp(from, to, i / double{least_count}));
    return points;
}

/// Eigenvalues that lie far from each other, relative to their size. Each is the farthest from those before it.
std::vector<std::complex<double>> spread_among(const std::vector<std::complex<double>>& eigenvalues, double scale) {
    constexpr std::size_t most = 40;
    constexpr double small = 0.02;  // the bound hardly changes over such a distance in σ̂
    std::vector<std::complex<double>> points;
    std::vector<double> distances(eigenvalues.size(), HUGE_VAL);
    for (auto farthest = distances.begin(); points.size() < most && *farthest > 0;
         farthest = std::ranges::max_element(distances)) {
        const std::complex<double> point = points.emplace_back(scale * eigenvalues[farthest - distances.begin()]);
        for (std::size_t i = 0; i < eigenvalues.size(); ++i) {
            const std::complex<double> other = scale * eigenvalues[i];
            const double apart = std::min(abs(other - point), abs(conj(other) - point));
            distances[i] = std::min(distances[i], apart / (small + abs(other) + abs(point)));
        }
    }
    return points;
}

/// The singular values of the wider bound's D, over its denominator. They are √(‖D‖_F²/4 + det/2) ± √(‖D‖_F²/4 −
/// det/2), and for a real σ̂ the second root is |p − q|/2.
std::array<double, 2> tracking_pieces(const Rough& fine, const Rough& coarse, bool is_real) {
    const double psi = std::sqrt(abs(coarse.psi_p * coarse.psi_q));
    const std::complex<double> p = (fine.psi_p - coarse.psi_p) * psi / coarse.psi_p;
    const std::complex<double> q = (fine.psi_q - coarse.psi_q) * psi / coarse.psi_q;
    const double diagonal = norm(fine.phi_p - coarse.phi_p);
    const double quarter = (2 * diagonal + norm(p) + norm(q)) / 4;
    const double half_determinant = abs(diagonal + p * q) / 2;
    const double mean = std::sqrt(is_real ? diagonal + norm(p + q) / 4 : quarter + half_determinant);
    const double spread = is_real ? (p - q).real() / 2 : std::sqrt(std::max(quarter - half_determinant, 0.0));
    const double scale = std::hypot(std::max(0.0, 1 - abs(coarse.phi_p)), psi);
    return {(mean + spread) / scale, (mean - spread) / scale};
}

/// The two terms of the bound with a terminal term.
std::array<double, 2> closed_pieces(const Rough& fine, const Rough& coarse, CostShape cost) {
    constexpr double hopeless = 1e3;
    const double size = abs(coarse.phi_p);
    const std::complex<double> delta_phi = (fine.phi_p - coarse.phi_p) * (size > 0 ? conj(coarse.phi_p) / size : 1.0);
    const BoundTerms<double> terms = {1 - size, coarse.psi_p.real(), delta_phi.real(), delta_phi.imag(),
                                      (fine.psi_p - coarse.psi_p).real()};
    if (!(terms.psi > 0)) return {hopeless - terms.gap, hopeless - terms.psi};
    const bool has_root = cost.closure > 0 && terms.delta_psi != 0;
    return {std::sqrt(squared_defect(terms, cost) / squared_room(terms, cost)),
            has_root ? std::abs(eigenvalue_at(terms, ClosureQuadratic<double>(terms, cost).root())) : 0};
}

}  // namespace

SampledBound::SampledBound(const DesignGoal& goal) : goal_(goal) {
    const Spectrum& spectrum = goal.spectrum;
    const double scale = goal.interval_length;
    for (const auto point : spectrum.is_interval() ? spread_over(scale * spectrum.lowest, scale * spectrum.highest)
                                                   : spread_among(spectrum.eigenvalues, scale))
        add_sample(point);
}

void SampledBound::add_sample(std::complex<double> sigma_hat) {
    if (goal_.objective == Objective::terminal && abs(sigma_hat) < least_sigma_hat) sigma_hat = least_sigma_hat;
    samples_.push_back({sigma_hat, coefficients(goal_.objective, goal_.fine, sigma_hat, goal_.gamma_hat)});
}

std::vector<double> SampledBound::pieces(const Tableau& tableau) const {
    constexpr double worst = 1e6;  // in place of what is larger, or no number
    const CostShape cost = cost_shape(goal_.with(exact()));
    std::vector<double> values;
    for (const auto& [sigma_hat, fine] : samples_) {
        const Rough coarse = runge_kutta_step<double, std::complex<double>>(
            tableau, {sigma_hat, goal_.gamma_hat, cost.running * goal_.gamma_hat});
        for (const double piece : has_terminal_cost(goal_.objective)
                                      ? closed_pieces(fine, coarse, cost)
                                      : tracking_pieces(fine, coarse, sigma_hat.imag() == 0))
            values.push_back(piece < worst ? piece : worst);
    }
    return values;
}

}  // namespace paraopt
