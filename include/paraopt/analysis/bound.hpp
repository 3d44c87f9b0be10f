#pragma once

#include <complex>
#include <optional>
#include <span>

#include "paraopt/analysis/scenario.hpp"

namespace paraopt {

/// Whether a point has a bound, and on what grounds.
enum class BoundStatus {
    ok,        ///< 0 < φ, φ̃ < 1 and ψ, ψ̃ > 0, as the paper assumes
    extended,  ///< outside those assumptions, where the bound still holds
    no_bound,
};

/// How x*, the bound on the real eigenvalues, is found.
enum class RootMethod { closed_form, bracket };

/// The bound at one point.
struct Bound {
    std::optional<double> rho_star;  ///< empty if there is no bound
    std::optional<double> x_star;    ///< for terminal and combined cost
    BoundStatus status = BoundStatus::no_bound;
};

/// The bound ρ* on the convergence factor at any number of intervals, to 1e-9 relative.
/// Throws if a step is singular, or if that accuracy is out of reach.
[[nodiscard]] Bound bound(const Scenario& scenario, double sigma_hat, double gamma_hat,
                          RootMethod root = RootMethod::closed_form);

/// The bound at a complex σ̂. With a terminal term, only methods whose ψ stays real have one there.
[[nodiscard]] Bound bound(const Scenario& scenario, std::complex<double> sigma_hat, double gamma_hat,
                          RootMethod root = RootMethod::closed_form);

/// Whether one of the paper's two forms fits. That needs tracking or terminal cost, and a real σ̂. For tracking, both
/// propagators must have ψ_P = ψ_Q.
[[nodiscard]] bool has_paper_form(const Scenario& scenario, std::complex<double> sigma_hat);

/// `bound` where the paper's own formulas give one, and else no bound. For terminal cost they need |φ̃| < 1.
[[nodiscard]] Bound paper_bound(const Scenario& scenario, std::complex<double> sigma_hat, double gamma_hat,
                                RootMethod root = RootMethod::closed_form);

/// The inputs and the results of many points, as arrays of one length. A result that does not exist is NaN.
struct BoundBatch {
    std::span<const double> sigma_hat;
    std::span<const double> gamma_hat;
    std::span<double> rho_star;
    std::span<double> x_star;
    std::span<BoundStatus> status;
    std::span<const double> terminal_weight_hat = {};  ///< if it is not empty, it replaces the scenario's ŵ
};

/// Computes many bounds at once. Each result has the same bits as that of `bound`. For any method of up to six stages
/// it uses vector instructions, and is many times faster than a loop.
void bound_batch(const Scenario& scenario, const BoundBatch& batch);

/// The earlier bound (|δψ| + |δφ|(1 + φ̃))/(ψ̃ + 1 − φ̃²). It exists for terminal cost and σ̂ ≥ 0, with `ie-fdto` as
/// the coarse propagator and `ie-fdto` or `exact` as the fine one.
[[nodiscard]] std::optional<double> earlier_bound(const Scenario& scenario, double sigma_hat, double gamma_hat);

}  // namespace paraopt
