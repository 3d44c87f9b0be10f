#pragma once

#include "solver/propagation/stepping/pack_solver.hpp"
#include "solver/propagation/stepping/stepper.hpp"

namespace paraopt {

/// The way from the controls of a two-way interval back to themselves.
///
/// Let V hold the controls Bᵀλ̂ at all stages of all steps. A sweep of the state under V gives the misfits C·y − y_d,
/// and a sweep of the adjoint under those gives controls again. With g = γ̂/J and S as in ConjugateGradientSteps, that
/// loop is
///
///     V ↦ V₀ − T·V,      T = g²·(C·S·B)ᵀ·(C·S·B)
///
/// If `first` is the adjoint, the loop starts from the misfits instead.
class SignalLoop {
  public:
    SignalLoop(const OptimalitySystem& system, const Scheme& scheme, const StepGrid& grid, Part first);

    /// The values of V in one interval.
    [[nodiscard]] Index size() const { return grid_.steps * steppers_.of(first_).source_size(); }

    /// About how much a sweep can magnify the state, but at least 1.
    [[nodiscard]] double growth() const { return growth_; }

    /// Takes `ends` from the inputs to the outputs, and makes `image` = V₀ − T·V. It works in `work.emitted` and
    /// `work.step`.
    void run(const Pack& signal, const PackTask& task, PackEnds& ends, Pack& image, PackWorkspace& work) const;

    /// T, from the loop on the unit vectors.
    [[nodiscard]] Eigen::MatrixXd matrix() const;

  private:
    void sweep(Part part, const Pack& sources, const PackTask& task, Pack& x, Pack& emitted, Pack& work) const;

    StepGrid grid_;
    Part first_;
    StepperPair steppers_;
    double growth_;
};

}  // namespace paraopt
