#pragma once

#include "paraopt/solver/solve.hpp"

namespace paraopt {

/// The residual below which a run has converged, by the rule of `SolveOptions::tol` and `rtol`. `reference` is ‖f₀‖.
[[nodiscard]] double threshold_for(const SolveOptions& options, double reference);

/// Why the outer iteration should stop after the last record of the result's history, if it should. `iterate_norm` is
/// called only if the residual is below the result's `tol`.
[[nodiscard]] std::optional<SolveStatus> reason_to_stop(const SolveResult& result, const SolveOptions& options,
                                                        const std::function<double()>& iterate_norm);

[[nodiscard]] bool meets_tolerance(double residual, const SolveResult& result, const SolveOptions& options);
/// The verdict on a run that has met it.
[[nodiscard]] SolveStatus status_at_tolerance(const SolveResult& result, double iterate_norm);

}  // namespace paraopt
