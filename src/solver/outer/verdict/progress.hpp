#pragma once

// What the residuals of a run say about where it is heading.

#include "paraopt/solver/settings.hpp"

namespace paraopt {

/// `diverged`, `stagnated` or `non_finite`, if the result's history shows it. Nothing if the run may yet converge.
[[nodiscard]] std::optional<SolveStatus> failure_in(const SolveResult& result, const SolverSettings& settings,
                                                    bool is_linear);

/// Whether the residual has fallen so far that rounding, or the error of an inner solve, may be all that is left.
[[nodiscard]] bool is_at_noise(const SolveResult& result);

}  // namespace paraopt
