#pragma once

#include "solver/coarse/blocks/block_solver.hpp"
#include "solver/coarse/closure/closure_inverse.hpp"
#include "solver/coarse/coarse_plan.hpp"
#include "solver/coarse/time_transform.hpp"

namespace paraopt {

/// P(α), of Bouillon, Samaey and Meerbergen. With N the lower shift over the interfaces, the coarse Jacobian is
///
///     Ã = [ I − N⊗Φ_P    I⊗Ψ_P      ]
///         [ −I⊗Ψ_Q       I − Nᵀ⊗Φ_Q ]
///
/// and its closure. P(α) drops the closure, and puts α in the top right corner of N, which ties the first interface to
/// the last. That makes N an α-circulant, which a scaled FFT diagonalises. So P(α) falls apart into one block for each
/// frequency, and the blocks are solved side by side.
///
/// The general algorithm needs |α| = 1, so that one transform serves both N and its adjoint. The triangular one needs
/// Ψ_Q = 0. It solves for λ̂ and then for y, each with a transform of its own, and so takes any α.
class Preconditioner {
  public:
    /// Throws if P(α) is singular.
    Preconditioner(const OptimalitySystem& system, const PreconditionerPlan& plan, const GmresSettings& gmres,
                   IntervalSolver& coarse, Communicator& communicator);

    [[nodiscard]] Complex alpha() const { return alpha_; }

    /// As in PreconditionerPlan.
    [[nodiscard]] bool is_rough() const { return is_rough_; }

    /// Why a block was solved less accurately than it should be. Empty if none was.
    [[nodiscard]] std::string failure() const { return blocks_->failure(); }
    void forget_failure() { blocks_->forget_failure(); }

    /// Requires a plan with a closure. P(α) itself stays the paper's.
    [[nodiscard]] ClosureInverse& closure_inverse() { return closure_.value(); }

    /// x ← P(α)⁻¹·x, on this rank's interfaces. Scalar is double if α is real.
    template <class Scalar>
    void apply(Block<Scalar>& x, Timings& timings);

  private:
    /// y −= Ψ_P·λ̂, column by column.
    template <class Scalar>
    void subtract_coupling(Block<Scalar>& x);

    std::shared_ptr<RunLog> log_;
    bool is_two_way_;
    bool triangular_;
    bool is_rough_;
    Complex alpha_;
    IntervalSolver& coarse_;
    TimeTransform transform_;
    std::unique_ptr<BlockSolver> blocks_;
    std::optional<ClosureInverse> closure_;
    Block<Complex> spectrum_;
    States ends_;
};

}  // namespace paraopt
