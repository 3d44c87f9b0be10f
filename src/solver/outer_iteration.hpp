#pragma once

#include "solver/coarse_correction.hpp"
#include "solver/subspace.hpp"

namespace paraopt {

/// ParaOpt (Gander, Kwok and Salomon, 2020): an inexact Newton method on the matching conditions f(x) = 0,
///
///     x ← x − Ã⁻¹·f(x)
///
/// f takes the fine propagator, on all intervals at once. Ã is the Jacobian of f with the coarse propagator.
class OuterIteration {
  public:
    OuterIteration(SolverParts& parts, SolveResult& result);

    /// Iterates until there is a reason to stop, and fills in the result.
    void run();

  private:
    /// ‖f‖ at the current iterate, given the one before.
    double measure_residual(double last);
    /// Sets the initial guess and the threshold, and returns the first residual.
    double start();
    /// Keeps the zero guess if the projected one is no better.
    double start_from_projection();
    /// Adds to the history, and returns whether the run is over.
    bool record(const IterationRecord& iteration);
    void iterate_plainly(IterationRecord iteration);
    void iterate_by_krylov(IterationRecord iteration);
    /// Subtracts Ã⁻¹·f from x, and returns the GMRES iterations. The values of f are lost.
    std::int64_t take_step(States& f, States& x);
    void update_coarse();
    /// Where an inner solve went wrong, says so in place of a verdict on ParaOpt.
    void report_inner_failure();

    SolverParts& parts_;
    SolveResult& result_;
    std::optional<EnhancedCoarse> enhanced_;
    std::unique_ptr<CoarseCorrection> correction_;
    bool checks_steps_ = false;
    States x_;
    States outputs_;  ///< of the fine propagator at x
    States f_;
};

}  // namespace paraopt
