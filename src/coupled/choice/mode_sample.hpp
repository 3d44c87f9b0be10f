#pragma once

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// A few modes that stand for a system, as if they did not interact.
///
/// If K is symmetric and every component is controlled and observed, they are points of an interval that holds its
/// spectrum. Otherwise they are those of a small Galerkin model, and each has a γ̂ of its own, from how strongly B
/// drives it and C sees it. Such a model holds the slow modes. But the fast ones of a structure are hardly damped, and
/// decide the rate. So a small system that is not symmetric gets more models, for ever faster modes.
class ModeSample {
  public:
    explicit ModeSample(const OptimalitySystem& system);

    /// The interval of σ̂ that holds all modes, if they are real and do decouple.
    [[nodiscard]] const std::optional<std::pair<double, double>>& interval() const { return interval_; }

    /// How the modes were found, for a user.
    [[nodiscard]] std::string_view source() const;

    /// The convergence factor of each mode, the largest first. Empty if no mode is known.
    [[nodiscard]] std::vector<double> rates(const Propagator& fine, const Propagator& coarse) const;

  private:
    struct Mode {
        Complex sigma_hat;
        double gamma_hat;
    };

    void sample_interval();
    void sample_small_model(double share_of_shift);
    [[nodiscard]] double rate(const Mode& mode, const Propagator& fine, const Propagator& coarse) const;

    const OptimalitySystem& system_;
    std::vector<Mode> modes_;
    std::optional<std::pair<double, double>> interval_;
};

}  // namespace paraopt
