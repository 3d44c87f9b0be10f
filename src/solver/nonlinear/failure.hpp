#pragma once

#include "solver/solver_parts.hpp"

namespace paraopt {

/// Names the interval and the cause, from the last residual f, and drops the norms.
void describe_failure(SolverParts& parts, const States& f, SolveResult& result);

}  // namespace paraopt
