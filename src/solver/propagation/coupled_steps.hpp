#pragma once

#include <functional>

#include "solver/propagation/stepper.hpp"

namespace paraopt {

/// y and λ̂ of eight intervals, on their way through the steps.
struct PackEnds {
    Pack y;
    Pack lambda;
};

/// Sees x after each step of a sweep.
using StepObserver = std::function<void(Part part, Index step, const Pack& x)>;

/// Subtracts y_d from one step's stage values.
using DesiredSubtractor = std::function<void(Index step, Lanes* stages)>;

/// The steps of a tracking interval, in which state and adjoint drive each other.
///
/// Write the adjoint's stage values as V + ρ·Y, where Y are the state's. Given V, a sweep S of the state with the
/// feedback ρ·g, and its transpose for the adjoint, yield a residual. Its operator
///     I − ρg·(S + Sᵀ) + (1 + ρ²)·g²·SᵀS
/// is positive definite, so conjugate gradients find V with one M×M factor. With ρ = 0 the eigenvalues lie in about
/// [1, 1 + 0.4γ̂²]. With ρ = 1 they lie in [½, 1] for a dissipative K, whatever γ̂ is.
class CoupledSteps {
  public:
    /// A thread's own vectors.
    struct Workspace {
        Pack residual;
        Pack direction;
        Pack image;
        Pack stages;
        Pack step;
        PackEnds response;
    };

    /// `like` lends its factors if they fit.
    CoupledSteps(const SpatialOperator& space, const Scheme& scheme, Index steps, double length, double g,
                 const StepperPair* like);

    /// Turns the inputs into outputs. `controls` is V: a guess or empty, and then the solution.
    void solve(PackEnds& ends, Pack& controls, const DesiredSubtractor& desired, double tolerance,
               const StepObserver& observe, Workspace& work) const;

  private:
    void sweep(PackEnds& ends, const Pack& controls, const DesiredSubtractor& desired, const StepObserver& observe,
               Pack& residual, Workspace& work) const;
    void iterate(PackEnds& ends, Pack& controls, double tolerance, Workspace& work) const;

    Index steps_;
    double g_;
    double rho_;
    StepperPair steppers_;
    LaneMatrix weight_;
    LaneMatrix one_;
    LaneMatrix amplified_;  ///< (1 + ρ²)·I
};

}  // namespace paraopt
