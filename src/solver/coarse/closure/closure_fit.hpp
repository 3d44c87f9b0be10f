#pragma once

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

// In the last row of the adjoint, Ã has the closure w, where P(α) has ψ_Q. Without either, a source s in that row would
// move y(T) by −h·s. For one mode, h follows from the coarse propagator's coefficients:
//
//     h₁ = ψ_P,      h_{l+1} = ψ_P + φ_P·φ_Q·h_l/(1 + ψ_Q·h_l),      h = h_L
//
// So GMRES is left with the gain G = (1 + w·h)/(1 + ψ_Q·h). For terminal cost that is 1 + h, which grows like 1/γ.

/// G for the modes of a system in which every component is controlled, from σ̂ = 0 to beyond the stiffest.
class ClosureGain {
  public:
    /// (σ̂ + zero)/(σ̂ + pole).
    struct Factor {
        double zero;
        double pole;
    };

    /// `scale` times a product of factors.
    struct Fit {
        std::vector<Factor> factors;
        double scale = 1;
    };

    ClosureGain(const OptimalitySystem& system, const Propagator& coarse);

    /// The largest of G and 1/G, for the modes from this σ̂ on.
    [[nodiscard]] double spread(double least_sigma_hat) const;

    /// Whether G is positive and finite everywhere, as a fit needs.
    [[nodiscard]] bool is_positive() const;

    /// A fit of 1/G with few factors, mostly within a factor of 1.5.
    [[nodiscard]] Fit fit_inverse() const;

  private:
    struct Sample {
        double sigma_hat;
        double gain;
    };

    /// In the logarithm, after the best scale.
    struct Misses {
        double scale;
        double worst;
        double sum;  ///< of the fourth powers, which is smooth, and yet weighs the worst ones most
    };

    [[nodiscard]] Misses misses_of(const std::vector<Factor>& factors) const;

    /// Adds the factor that gains most, of those whose zero and pole are samples.
    void add_factor(std::vector<Factor>& factors) const;

    /// Moves one zero or pole at a time, by strides that shrink.
    void improve(std::vector<Factor>& factors) const;

    std::vector<Sample> samples_;
};

}  // namespace paraopt
