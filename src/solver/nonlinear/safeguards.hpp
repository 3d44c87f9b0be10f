#pragma once

#include "solver/iterate.hpp"

namespace paraopt {

/// The outer iteration of a non-linear problem from any start. Each measure is taken only where those before it fail:
///
///  1. From the zero guess, it first solves the problem with the coarse propagator alone.
///  2. It takes ParaOpt's steps, shortened until the residual falls.
///  3. Where those gain too little, it takes Newton–Krylov steps, shortened likewise.
///  4. Where those stall, it solves the problem with θ·g in place of g, from the linear one at θ = 0 up to θ = 1.
///
/// The iterate must have been measured, as `first`. It fills in the history and the status.
void iterate_with_safeguards(SolverParts& parts, Iterate& iterate, const IterationRecord& first, SolveResult& result);

/// Names the interval and the cause, from the last residual f, and drops the norms.
void describe_failure(SolverParts& parts, const States& f, SolveResult& result);

}  // namespace paraopt
