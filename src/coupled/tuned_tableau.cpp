#include "search/tuned_tableau.hpp"

#include <numbers>

#include "analysis/spectrum/dense_eigenvalues.hpp"
#include "coupled/long_horizon/parts.hpp"
#include "coupled/long_horizon/symbol.hpp"
#include "paraopt/error.hpp"

namespace paraopt {
namespace {

/// Modes that do not interact, and that are roughly like those of the system. The search starts from their optimum.
DesignGoal likeness_of(const OptimalitySystem& system, const Propagator& fine_propagator, const Eigen::MatrixXd& fine) {
    constexpr double least_gamma_hat = 0.01;
    const Index n = system.size;
    const Eigen::MatrixXd k = system.k().entries();
    Spectrum spectrum;
    for (const Complex sigma : dense_eigenvalues(system.mass.is_given() ? lu_solution(system.mass.entries(), k) : k))
        spectrum.eigenvalues.emplace_back(std::max(sigma.real(), 0.0), sigma.imag());
    // While γ̂ is small, it is about ψ.
    const Eigen::MatrixXd loop = fine.topRightCorner(n, n) * fine.bottomLeftCorner(n, n);
    const double psi = std::sqrt(dense_eigenvalues(loop).cwiseAbs().maxCoeff());
    return {.objective = Objective::tracking,
            .fine = fine_propagator,
            .spectrum = spectrum,
            .interval_length = system.interval_length,
            .gamma_hat = std::max(psi, least_gamma_hat)};
}

/// The radius of the symbol at each frequency. A fixed number of Arnoldi's steps makes each smooth in the tableau.
std::vector<double> radii_of(const OptimalitySystem& system, const Eigen::MatrixXd& fine, const Tableau& tableau,
                             const std::vector<double>& frequencies) {
    constexpr double worst = 1e6;  // in place of what is larger, or no number
    constexpr std::int64_t applications = 20;
    std::vector<double> radii(frequencies.size(), worst);
    try {
        const Eigen::MatrixXd coarse = interval_matrix(system, runge_kutta(tableau), Assembly::all_steps);
        for (std::size_t i = 0; i < radii.size(); ++i) {
            const double radius =
                slowest_at_frequency(fine, coarse, frequencies[i], {.max_applications = applications}).rate.estimate;
            if (radius < worst) radii[i] = radius;
        }
    } catch (const Error&) {
        // A step is singular, as it can be for an unstable mode.
    }
    return radii;
}

}  // namespace

TunedTableau LongHorizon::optimise_tableau(std::size_t stages) const {
    constexpr int most_exchanges = 3;
    constexpr double agreement = 0.05;
    const LongHorizonParts& parts = *parts_;
    const ThreadLimit threads(parts.options.threads);
    std::vector<double> frequencies = {1e-3, 0.1, 0.3, 0.7, 1.3, 2.1, std::numbers::pi};
    std::shared_ptr<const SmallSystem> own;  // once the shared model has proved too small
    const auto small = [&] { return own ? own.get() : parts.reduction ? &parts.reduction->shared() : nullptr; };
    const auto system = [&]() -> const OptimalitySystem& {
        return small() != nullptr ? small()->system : parts.system;
    };
    const auto fine = [&]() -> const Eigen::MatrixXd& { return small() != nullptr ? small()->fine : parts.fine; };
    const TableauPieces pieces = [&](const Tableau& tableau) {
        return radii_of(system(), fine(), tableau, frequencies);
    };

    // The worst frequency of the result joins the samples, and its small model takes over, until the samples are right.
    TableauTuner tuner(likeness_of(system(), parts.options.fine, fine()), stages);
    TunedTableau best;
    for (int exchange = 0; exchange < most_exchanges; ++exchange) {
        TunedTableau tuned = {tuner.tune(pieces)};
        const double sampled = tuned.tableau.worst.value.value();
        if (const auto& reduction = parts.reduction) {
            const JudgedModel model = reduction->refined(tuned.tableau.coarse, {});
            tuned.found = {model.rate, model.frequency};
            own = model.small;
        } else {
            tuned.found = rate(tuned.tableau.coarse);
        }
        tuned.tableau.worst = {0, tuned.found.rate.rho};
        frequencies.push_back(tuned.found.frequency);
        const double judged = tuned.found.rate.estimate;
        if (exchange == 0 || judged < best.found.rate.estimate) best = std::move(tuned);
        if (judged <= (1 + agreement) * sampled) break;
    }
    return best;
}

}  // namespace paraopt
