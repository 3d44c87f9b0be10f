#pragma once

#include "solver/algebra/pack_algebra.hpp"
#include "solver/propagation/stepping/step_form.hpp"

namespace paraopt {

/// The running cost of a step, by the method's own quadrature: with its weights b_i and the couplings g and g_Q,
///
///     Σ b_i·( g·‖Bᵀλ̂_i‖² + g_Q·‖C·y_i − y_d‖² )
///
/// over the stages. Each of the two terms is the square of what drives one of the equations.
class StepCost {
  public:
    StepCost(const OptimalitySystem& system, const Propagator& propagator)
        : grid_(system, propagator),
          control_weight_(stage_weight(system, propagator.scheme, Part::state)),
          misfit_weight_(stage_weight(system, propagator.scheme, Part::adjoint)) {}

    /// This rank's share of the term of the source that drives `part`.
    [[nodiscard]] Lanes of_source(Part part, const Lanes* source) const {
        const LaneMatrix& weight = part == Part::state ? control_weight_ : misfit_weight_;
        return (part == Part::state ? grid_.coupling : grid_.coupling_q) *
               weighted_dot({source, static_cast<std::size_t>(weight.rows.rows())}, weight, source, 1);
    }

  private:
    StepGrid grid_;
    LaneMatrix control_weight_;
    LaneMatrix misfit_weight_;
};

}  // namespace paraopt
