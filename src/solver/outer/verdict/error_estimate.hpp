#pragma once

// How far an iterate is from the fine discrete solution.
//
// A small residual does not settle that: with a small γ, all of λ ≈ γ·u can lie below a residual that suits y. So the
// estimate solves A·Δ = −f for the step to the solution, and compares the signals at x with those at x + Δ.

#include "solver/outer/direction/direction.hpp"

namespace paraopt {

/// The largest of the relative errors of u, C·y and the cost, or infinity if that cannot be told. The iterate must have
/// been measured. It takes the first of these that shows the error to be at most `enough`:
///
///  1. `error_bound`, for a large problem that cannot amplify a gap.
///  2. A rough Δ, for a run that has converged fast on a system that amplifies little. That is mostly Ã⁻¹·f alone.
///  3. `solve_for_error`, which costs about as much as the run.
///
/// If the estimate `only_informs`, the second will do whatever it shows. The work is done on a copy of the coarse
/// solver, and leaves the iterate and the propagators as they were.
[[nodiscard]] double estimate_error(const Run& run, double enough, bool only_informs);

struct ErrorStep {
    States change;  ///< Δ
    IterationRecord record;
    bool is_believed;  ///< it has left little enough of f
};

/// Solves for Δ, with each half of f measured against its own half of x. Where nothing is known of the amplification,
/// the least part of f may cause most of the error. The solve then goes on to the rounding of x, and reports any
/// elimination under `topic`.
[[nodiscard]] ErrorStep solve_for_error(SolverParts& parts, const Iterate& iterate, CoarseSolver& coarse,
                                        std::string_view topic);

}  // namespace paraopt
