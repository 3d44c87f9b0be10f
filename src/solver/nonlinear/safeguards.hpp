#pragma once

#include "solver/iterate.hpp"

namespace paraopt {

/// The outer iteration of a non-linear problem from any start. Each measure is taken only where those before it fail:
///
///  1. From the zero guess, it first solves the problem with the coarse propagator alone.
///  2. It takes ParaOpt's steps, shortened until the residual falls.
///  3. Where those gain too little, it takes Newton–Krylov steps, shortened likewise.
///  4. Where those stall, it solves the problem with θ·g in place of g, from the linear one at θ = 0 up to θ = 1.
///  5. Where that stalls too, it starts from a run that has an interval for each fine step.
///
/// The iterate must have been measured, as `first`. It fills in the history and the status.
void iterate_with_safeguards(SolverParts& parts, Iterate& iterate, const IterationRecord& first, SolveResult& result);

}  // namespace paraopt
