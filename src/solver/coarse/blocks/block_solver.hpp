#pragma once

#include "solver/propagation/interval_solver.hpp"
#include "solver/propagation/step_tableau.hpp"

namespace paraopt {

/// Solves P(α)'s system at each of this rank's frequencies:
///
///     [ I + d·Φ_P   Ψ_P       ]
///     [ −Ψ_Q        I + d̄·Φ_Q ]
///
/// A two-way system needs all of it, and has |d| = 1. In a one-way system Ψ_Q = 0, and the diagonal blocks suffice.
class BlockSolver {
  public:
    virtual ~BlockSolver() = default;

    /// In place. `values` has the state above the adjoint, and a column for each frequency.
    virtual void solve(Part part, Block<Complex>& values) = 0;
    /// Whether it takes both parts at once in a one-way system too.
    [[nodiscard]] virtual bool solves_triangle() const { return false; }
    /// Why a solve was less accurate than it should be. Empty if none was.
    [[nodiscard]] virtual std::string failure() const { return {}; }
    virtual void forget_failure() {}
};

struct BlockSetting {
    const OptimalitySystem& system;
    std::vector<Complex> shifts;  ///< d at each frequency
    StepGrid grid;                ///< of the one step whose blocks these are
    bool is_general;              ///< whether the algorithm can use whole blocks in a one-way system
    double tolerance;             ///< of an iterative method, relative to the right-hand side
    double room;                  ///< the share of the frequencies to which an iteration may give complex factors
};

/// For a step of any method, by partial fractions: in a one-way system, or with K = Kᵀ and no B or C. Null if the
/// fractions would lose digits.
[[nodiscard]] std::unique_ptr<BlockSolver> make_rational_blocks(const BlockSetting& setting, const Scheme& scheme);

/// For a step of any method in any system, by GMRES on a few real shifts of K. It needs no factors.
[[nodiscard]] std::unique_ptr<BlockSolver> make_iterated_blocks(const BlockSetting& setting, const Scheme& scheme);

/// For a step of `ie` in a two-way system with no B or C, by conjugate gradients on factors of shifts of K.
[[nodiscard]] std::unique_ptr<BlockSolver> make_gradient_blocks(const BlockSetting& setting);

/// For several steps. `one_step` solves the blocks of a single step at `shifts_of_steps`.
[[nodiscard]] std::unique_ptr<BlockSolver> make_stepwise_blocks(std::unique_ptr<BlockSolver> one_step, Index steps);
[[nodiscard]] std::vector<Complex> shifts_of_steps(const std::vector<Complex>& shifts, Index steps);

[[nodiscard]] std::unique_ptr<BlockSolver> make_explicit_blocks(const BlockSetting& setting, const ExplicitForm& form);

/// The explicit form of any affine propagator, as dense matrices, from its action on the unit vectors.
[[nodiscard]] ExplicitForm probe_explicit_form(IntervalSolver& coarse, Index size);

/// By GMRES, through the propagator alone.
[[nodiscard]] std::unique_ptr<BlockSolver> make_black_box_blocks(const BlockSetting& setting, IntervalSolver& coarse);

}  // namespace paraopt
