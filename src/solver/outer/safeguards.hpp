#pragma once

// The measures that take a non-linear problem to its solution from any start.

#include "solver/outer/outer_step.hpp"

namespace paraopt {

/// Each of these kinds of step is taken only when those before it have run out:
///
///  1. ParaOpt's steps, shortened until the residual falls.
///  2. Newton–Krylov steps, shortened likewise.
///  3. With bounds, a start from runs with a larger γ, and then Newton–Krylov steps again.
///  4. A continuation: it solves the problem with θ·g in place of g, from the linear one at θ = 0 up to θ = 1.
///  5. A start from a run that has an interval for each fine step, and then Newton–Krylov steps again.
[[nodiscard]] std::unique_ptr<OuterStep> make_safeguarded_steps(const OuterRun& run);

}  // namespace paraopt
