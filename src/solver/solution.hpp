#pragma once

#include "solver/solver_parts.hpp"

namespace paraopt {

/// Fills in the result's solution, its norms and its cost, from the unknowns x and the fine `outputs` at x. A rank
/// keeps the times from the start of each of its intervals, and the last rank keeps T too.
void collect_solution(SolverParts& parts, const States& x, States outputs, SolveResult& result);

}  // namespace paraopt
