#pragma once

#include "solver/coarse/blocks/block_equations.hpp"
#include "solver/coarse/blocks/block_solver.hpp"

namespace paraopt {

struct SweepScratch {
    LaneVector first;  ///< it and `second` hold all stages of one half
    LaneVector second;
    Pack signal;
};

/// What one of a block's two equations has at all frequencies: its products, and the drive G or W by the other half.
class BlockHalf {
  public:
    BlockHalf(const BlockSetting& setting, Part part);

    /// The signal of the other half's values x, stage by stage.
    void find_signal(const StageMixer& emitted, const ComplexLanes* x, SweepScratch& scratch) const;
    /// Adds this multiple of the signal's drive to the equations.
    void feed(double sign, const Lanes* signal, Index stages, ComplexLanes* equations) const;
    /// Both of those.
    void add_drive(double sign, const StageMixer& emitted, const ComplexLanes* x, ComplexLanes* equations,
                   SweepScratch& scratch) const;
    /// The values of one stage's signal.
    [[nodiscard]] Index width() const { return map_.width(products->space.size()); }

    std::shared_ptr<const SpaceProducts> products;

  private:
    const SignalMap& map_;
    LaneMatrix seen_;
    LaneMatrix feed_;
    double coupling_;  ///< g or −g_Q
    double tolerance_;
};

/// About the inverse of the blocks of four frequencies. In the terms of block_equations.hpp, a block is
///
///     Z·u + g·G·Ĥ·û = r,      Ẑ·û − g_Q·W·H·u = r̂
///
/// A sweep of Gauss and Seidel solves for û and then for u, with a PencilInverse for each of Z and Ẑ. That leaves
/// eigenvalues like those of I + g·g_Q·Z⁻¹G·Ẑ⁻¹W, which grow as γ falls. There are two cures.
///
/// If G = W = M, it is a feedback κ with |κ| = 1, as in the PRESB of Axelsson, Neytcheva and Ahmad (2014):
///
///     (Ẑ + κ̄·g·M·Ĥ)·p = r̂ + κ̄·r,      (Z + κ·g·M·H)·u = r − g·M·Ĥ·p,      û = p + κ·Ĥ⁻¹H·u
///
/// For a dissipative K, the eigenvalues then lie in [½, 1]. With κ = 0 it is the plain sweep.
///
/// If the controls or the outputs are few, the sweep P starts with the half that they drive. It then misses only a term
/// U·V of low rank, where V makes their signal. With exact factors, Woodbury's formula gives the inverse itself:
///
///     (P + U·V)⁻¹ = (I − X·(I + V·X)⁻¹·V)·P⁻¹,      X = P⁻¹U
class BlockSweep {
  public:
    /// `halves` are those of the state and of the adjoint. They and the equations must outlive the sweep.
    BlockSweep(const OptimalitySystem& system, const std::array<BlockHalf, 2>& halves, const BlockEquations& equations,
               PencilShifts shifts);

    /// In place. For `Part::both`, x has the stages of the state, and then those of the adjoint.
    void apply(Part part, LaneVector& x, SweepScratch& scratch) const;

  private:
    [[nodiscard]] static ComplexLanes* stages_of(std::size_t half, LaneVector& x) { return &x[half * x.size() / 2]; }
    void sweep(LaneVector& x, SweepScratch& scratch) const;
    /// V·x, into the scratch.
    const ComplexLanes* missed_signal(LaneVector& x, SweepScratch& scratch) const;
    void prepare_correction();

    const std::array<BlockHalf, 2>& halves_;
    const BlockEquations& equations_;
    std::vector<PencilInverse> inverses_;
    std::size_t first_ = 1;              ///< the half that the sweep starts with
    std::vector<LaneVector> responses_;  ///< the columns of X; empty without Woodbury's formula
    StageMixer reduced_;                 ///< (I + V·X)⁻¹
};

/// Whether the controls or the outputs are few enough for Woodbury's formula, with a step of so many stages.
[[nodiscard]] bool has_few_signals(const OptimalitySystem& system, double stages);

}  // namespace paraopt
