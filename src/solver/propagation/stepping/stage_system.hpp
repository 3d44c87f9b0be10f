#pragma once

#include "solver/algebra/pack_algebra.hpp"
#include "solver/propagation/stepping/step_form.hpp"

namespace paraopt {

/// Solves the left-hand side of a StepForm. For a Runge–Kutta step of s stages that is M⊗I + k⊗A, and one factor of it
/// would cost s³ times that of one stage. So the stages are taken apart (Butcher, 1976). With the real Schur form
/// A = Q·R·Qᵀ, they are solved from the last to the first:
///
///     (M + R_ii·k)·w_i = r_i − Σ_{j>i} R_ij·k·w_j
///
/// A 2×2 block of R is one complex solve. If (p, q) is its left eigenvector for μ, then
///
///     (M + μ·k)·(p·w_i + q·w_{i+1}) = p·r_i + q·r_{i+1}
class StageSystem {
  public:
    StageSystem(const SpatialOperator& space, const StepForm& form);

    /// In place. The stages of one component are side by side.
    void solve(Lanes* w) const;

  private:
    struct DiagonalBlock {
        Index stage;  ///< the one whose entry of the eigenvector is 1
        std::optional<LinearSystem<double>> real;
        std::optional<LinearSystem<Complex>> complex;
        Index partner = 0;  ///< of a complex block
        Complex partner_entry = 0;

        [[nodiscard]] Index first() const { return complex ? std::min(stage, partner) : stage; }
    };

    void add_complex_block(const SpatialOperator& space, const StepForm& form, Index first);
    /// Solves one block of `stages`, which has one whole vector after the other.
    void solve_block(const DiagonalBlock& block, Lanes* stages) const;

    Index size_;
    Eigen::MatrixXd basis_;     ///< Q; empty for one stage
    Eigen::MatrixXd triangle_;  ///< R
    LaneMatrix k_;
    std::vector<DiagonalBlock> blocks_;  ///< the last first
};

}  // namespace paraopt
