#pragma once

// For tracking, the factor that ParaOpt tends to as the intervals grow in number at a fixed length ΔT. With a shift by
// one interval replaced by e^(−iθ), the Jacobians become matrices A(θ) and Ã(θ) of twice the system's size, and
//
//     ρ_long = max over θ in [0, π] of the spectral radius of I − Ã(θ)⁻¹·A(θ)
//
// Where the modes decouple, this is the bound ρ*. For a coupled system it is sharp, but it is no proved bound.

#include "paraopt/coupled/rate.hpp"
#include "paraopt/search/optimised_tableau.hpp"

namespace paraopt {

struct LongHorizonOptions {
    double interval_length = 1;  ///< ΔT
    Propagator fine = exact();
    int threads = 0;  ///< the most to use, or 0 for all
    SpaceSolver space_solver = SpaceSolver::automatic;
};

struct LongHorizonRate {
    SystemRate rate;       ///< on the dense or the reduced route
    double frequency = 0;  ///< the worst θ; near 0, the steady state is what converges slowly
};

struct TunedTableau {
    OptimisedTableau tableau;  ///< its `worst` has only the value
    LongHorizonRate found;
};

struct LongHorizonParts;

/// One system with its fine propagator, for any number of coarse ones. Of the problem, only the matrices, the weights
/// and γ matter.
class LongHorizon {
  public:
    /// Throws unless the objective is tracking. With a terminal term, the ends of the horizon decide too often.
    LongHorizon(Problem problem, const LongHorizonOptions& options);

    [[nodiscard]] LongHorizonRate rate(const Propagator& coarse) const;

    /// The one-step Runge–Kutta method with the least ρ_long that a search finds. Throws in a build without NLopt.
    [[nodiscard]] TunedTableau optimise_tableau(std::size_t stages) const;

  private:
    std::shared_ptr<const LongHorizonParts> parts_;
};

}  // namespace paraopt
