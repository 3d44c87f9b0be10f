#pragma once

#include "solver/outer/iterate.hpp"

namespace paraopt {

/// Moves a non-linear run from the zero guess, which has been measured, to a better one. Returns the record but for its
/// residual.
///
/// Newton's method seeks any stationary point, and from far away it often finds a costly one. So the coarse problem's
/// solution is the start only where the problem is nearly linear. Elsewhere a descent on the cost chooses the minimum.
[[nodiscard]] IterationRecord start_cold(SolverParts& parts, Iterate& iterate);

}  // namespace paraopt
