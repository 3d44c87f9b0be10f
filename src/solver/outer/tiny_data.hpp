#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

using RunFrom = std::function<SolveResult(const std::optional<Solution>& warm_start)>;

/// Calls `run`. The squares in a norm of very small data would underflow, and any iterate would seem to have no
/// residual. Such data are multiplied by a power of two for the run, and its result is divided by that. They stay so
/// small that a smooth g is linear on them.
[[nodiscard]] SolveResult run_clear_of_underflow(SolverParts& parts, const std::optional<Solution>& warm_start,
                                                 const RunFrom& run);

}  // namespace paraopt
