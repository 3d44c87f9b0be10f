#pragma once

// The ways to find a first iterate. Every rank must call them. Each leaves the iterate measured.

#include "solver/outer/direction/direction.hpp"

namespace paraopt {

/// Moves the iterate from zero to the warm start, or to the guess that the settings ask for, and returns the record of
/// iteration 0. On the way it sets the result's `zero_guess_residual` and `tol`.
[[nodiscard]] IterationRecord start(const Run& run, const std::optional<Solution>& warm_start, SolveResult& result);

/// Moves a non-linear run from the zero guess, which has been measured, to a better one.
///
/// Newton's method seeks any stationary point, and from far away it often finds a costly one. So the coarse problem's
/// solution is the start only where the problem is nearly linear. Elsewhere a descent on the cost chooses the minimum.
[[nodiscard]] IterationRecord start_cold(const Run& run);

/// Moves the iterate to the solution of a run with an interval for each fine step, which is the same discrete problem.
/// Empty if that run is too large, or fails too.
[[nodiscard]] std::optional<IterationRecord> start_from_single_steps(const Run& run);

}  // namespace paraopt
