#pragma once

#include "solver/propagation/interval_solver.hpp"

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
};

struct BlockSetting {
    const OptimalitySystem& system;
    std::vector<Complex> shifts;  ///< d at each frequency
};

/// For one implicit-Euler step, whose blocks are shifts of K: in a one-way system, or with `ie` and K = Kᵀ in a fully
/// coupled one.
[[nodiscard]] std::unique_ptr<BlockSolver> make_shifted_blocks(const BlockSetting& setting, const Propagator& step);

/// For `ie:1` in a two-way system with few controls or few outputs.
[[nodiscard]] std::unique_ptr<BlockSolver> make_woodbury_blocks(const BlockSetting& setting);

/// The factors of (1 + shift)·M + ΔT·K, on which those two are built.
[[nodiscard]] LinearSystem<ComplexLanes> shifted_system(const OptimalitySystem& system, const ComplexLanes& shift);

[[nodiscard]] std::unique_ptr<BlockSolver> make_explicit_blocks(const BlockSetting& setting, const ExplicitForm& form);

/// The explicit form of any affine propagator, as dense matrices, from its action on the unit vectors.
[[nodiscard]] ExplicitForm probe_explicit_form(IntervalSolver& coarse, Index size);

/// By GMRES, through the propagator alone.
[[nodiscard]] std::unique_ptr<BlockSolver> make_black_box_blocks(const BlockSetting& setting, IntervalSolver& coarse,
                                                                 double tolerance);

}  // namespace paraopt
