#pragma once

#include "solver/outer/iterate.hpp"

namespace paraopt {

/// Moves the iterate from zero to the warm start, or to the guess that the settings ask for, and returns the record of
/// iteration 0. On the way it sets the result's `zero_guess_residual` and `tol`.
[[nodiscard]] IterationRecord set_initial_guess(SolverParts& parts, Iterate& iterate,
                                                const std::optional<Solution>& warm_start, SolveResult& result);

}  // namespace paraopt
