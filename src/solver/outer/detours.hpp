#pragma once

// Runs on related problems that lead to the solution of a hard non-linear one. Every rank must call them.

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

struct Detour {
    Solution solution;       ///< on the whole horizon, in the user's units
    IterationRecord record;  ///< but for its number and its residual
};

/// A long interval can lose its solution where the whole problem does not. With each fine step as an interval, the
/// discrete problem is the same, and has no such trouble.
[[nodiscard]] std::optional<Detour> by_single_steps(const SolverParts& parts);

/// With bounds and a small γ, the controls jump from bound to bound, and Newton's method needs a close start. So this
/// raises γ until a run converges, and lowers it again from solution to solution.
[[nodiscard]] std::optional<Detour> by_larger_gamma(const SolverParts& parts);

}  // namespace paraopt
