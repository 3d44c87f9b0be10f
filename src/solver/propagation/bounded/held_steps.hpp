#pragma once

#include "solver/propagation/bounded/bounded_steps.hpp"
#include "solver/propagation/stepping/all_steps.hpp"

namespace paraopt {

/// What takes over from BoundedSteps where its sweeps lose too many digits, as those of an unstable K do. It is the
/// same active-set method, but each of its linear systems has all steps of an interval at once. The equation of a
/// control w with the signal v is then
///
///     w = θ·v  if it is free,      w = its bound  if it is held
///
/// So each interval has a sparse LU of its own, for each active set.
class HeldSteps {
  public:
    HeldSteps(const OptimalitySystem& system, const Propagator& propagator);

    /// Makes `work.outputs` from `work.inputs`.
    [[nodiscard]] PackOutcome solve(const BoundedTask& bounded, PackWorkspace& work) const;

  private:
    /// For the right-hand side in `work.image`. It leaves all unknowns in `work.direction`, and their last refinement
    /// in `work.residual`.
    [[nodiscard]] ControlPoint solve_for(const BoundedTask& bounded, const ActiveSet& active,
                                         PackWorkspace& work) const;
    /// Finds the pack's active set, and leaves its solution as `solve_for` does. Empty if it does not converge.
    [[nodiscard]] std::optional<ControlPoint> settle(const BoundedTask& bounded, PackWorkspace& work) const;

    AllSteps steps_;
    SparseMatrix of_controls_;  ///< the terms w of the controls' equations
    SparseMatrix rest_;         ///< all other terms
    RunLog& log_;
    bool keeps_factors_;
};

}  // namespace paraopt
