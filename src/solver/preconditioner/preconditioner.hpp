#pragma once

#include "solver/preconditioner/block_solver.hpp"
#include "solver/preconditioner/time_transform.hpp"
#include "solver/propagators.hpp"

namespace paraopt {

/// P(α): the coarse Jacobian with its first and last interface tied together, so that an FFT in time splits it into
/// independent blocks (Bouillon, Samaey and Meerbergen).
class Preconditioner {
  public:
    /// Null if the options ask for none, or leave it open and the coarse propagator is not affine.
    /// Throws if the algorithm forbids α, or P(α) is singular.
    [[nodiscard]] static std::unique_ptr<Preconditioner> make(const Problem& problem, const SolveOptions& options,
                                                              const Propagators& propagators,
                                                              Communicator& communicator);

    Preconditioner(const Problem& problem, const SolveOptions& options, const Propagators& propagators,
                   Communicator& communicator);

    [[nodiscard]] Complex alpha() const { return alpha_; }

    /// x ← P(α)⁻¹·x, on this rank's interfaces. Scalar is double if α is real.
    template <class Scalar>
    void apply(Block<Scalar>& x, Timings& timings);

  private:
    /// y −= Ψ_P·λ̂, column by column.
    template <class Scalar>
    void subtract_coupling(Block<Scalar>& x);

    bool tracking_;
    bool triangular_;
    Complex alpha_;
    IntervalSolver& coarse_;
    TimeTransform transform_;
    std::unique_ptr<BlockSolver> blocks_;
    Block<Complex> spectrum_;
    States ends_;
};

}  // namespace paraopt
