#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// A run, and the unknowns at which it ended.
struct RunEnd {
    SolveResult result;
    States x;
};

/// Whether a run that has not converged is of no more interest, from its unknowns and its history.
using Abandon = std::function<bool(const States& x, const SolveResult& result)>;

/// ParaOpt (Gander, Kwok and Salomon, 2020) is an inexact Newton method on the matching conditions f(x) = 0:
///
///     x ← x − Ã⁻¹·f(x)
///
/// f takes the fine propagator, on all intervals at once. Ã is the Jacobian of f with the coarse propagator.
///
/// This is the one loop of every run. It makes a start, and goes through the stages of the policy until the Verdict
/// ends it. Each stage is a direction and a way to take it.
[[nodiscard]] RunEnd run_outer_loop(SolverParts& parts, const std::optional<Solution>& warm_start,
                                    const Abandon& abandon = {});

}  // namespace paraopt
