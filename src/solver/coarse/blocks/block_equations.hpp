#pragma once

// A block of P(α) for one step, written in the stages of that step.
//
// Each half of the block is a step whose input is tied to its output. For the given vector v, its solution x has
//
//     x₀ = c₀·x,      x = v + c₁·x₁,      x₁ = x₀ + bᵀk
//
// with x₀, x₁ and the slopes k of StepTableau. The state has (c₀, c₁) = (d, −1). The adjoint has (−1, d̄) in a whole
// block, and (d̄, −1) in its own diagonal block. Those ties leave s of the s + 1 vectors x and k free. So
//
//     (x, k) = N·u + p·v
//
// for s unknown vectors u, where the columns of N are orthonormal. The s equations of the slopes then read
//
//     (E ⊗ M + F ⊗ τK)·u + (e ⊗ M + f ⊗ τK)·v = the other half's drive
//
// and the half emits H·u + h·v. Nothing here divides by 1 + d, which can be zero. The p is the solution for the
// stiffest mode, so that a rough v leaves no large term in K.

#include "solver/propagation/step_tableau.hpp"
#include "solver/space/stage_pencil.hpp"

namespace paraopt {

/// What u or v adds to one half of the block.
struct StageTerms {
    StageMixer of_mass;  ///< E or e
    StageMixer of_k;     ///< F or f
    StageMixer emitted;  ///< H or h
    StageMixer result;   ///< to x
};

struct HalfEquations {
    StageTerms unknown;
    StageTerms given;
    std::array<Pencil, ComplexLanes::count> preconditioned;  ///< (E, F), shifted by any feedback
};

/// For four frequencies, one to a lane. block_sweep.hpp says what the feedback κ is for.
struct BlockEquations {
    BlockEquations(const OptimalitySystem& system, const Scheme& scheme, const StepGrid& grid,
                   const ComplexLanes& shifts, bool is_whole);

    [[nodiscard]] Index stages() const { return feedback.rows(); }

    std::array<HalfEquations, 2> halves;  ///< of the state and of the adjoint
    bool has_feedback = false;            ///< in any lane
    StageMixer into_adjoint;              ///< κ̄·I
    StageMixer feedback;                  ///< κ·Ĥ⁻¹H
};

}  // namespace paraopt
