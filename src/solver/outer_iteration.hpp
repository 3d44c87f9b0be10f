#pragma once

#include "solver/iterate.hpp"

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
    /// Sets the initial guess and the threshold, and returns the first residual.
    double start();
    /// Keeps the zero guess if the projected one is no better.
    double start_from_projection();
    /// Adds to the history, and returns whether the run is over.
    bool record(const IterationRecord& iteration);
    void iterate_plainly(IterationRecord iteration);
    void iterate_by_newton(IterationRecord iteration);
    void iterate_by_krylov(IterationRecord iteration);
    /// Subtracts Ã⁻¹·f from x, and returns the next record but for its residual. The values of f are lost.
    IterationRecord take_step(States& f, States& x);
    /// Where an inner solve went wrong, says so in place of a verdict on ParaOpt.
    void report_inner_failure();

    SolverParts& parts_;
    SolveResult& result_;
    Iterate iterate_;
    bool checks_steps_ = false;
};

}  // namespace paraopt
