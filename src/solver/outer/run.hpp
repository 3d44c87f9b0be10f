#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// Plans and factorises, for a valid problem.
[[nodiscard]] std::unique_ptr<SolverParts> set_up(const Problem& problem, const SolverSettings& settings,
                                                  Purpose purpose);

/// One run, with the data that the parts have now. The first run's timings take in the set-up.
[[nodiscard]] SolveResult run_solver(SolverParts& parts, const std::optional<Solution>& warm_start = {});

/// For a run that serves another: all of the user's settings but the initial guess and the reports of progress.
[[nodiscard]] SolverSettings settings_for_inner_run(const SolverSettings& settings);

}  // namespace paraopt
