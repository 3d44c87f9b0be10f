#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// P(α) for the true coarse Jacobian of a non-linear problem, which differs from interval to interval. It is that of
/// the linear problem whose K is minus the average of g′ over the interfaces of x. Every rank calls it.
///
/// Null if that P(α) is singular, or if g′ is not finite. The system's log then says so.
[[nodiscard]] std::shared_ptr<Preconditioner> averaged_preconditioner(const SolverParts& parts, const States& x,
                                                                      double strength);

}  // namespace paraopt
