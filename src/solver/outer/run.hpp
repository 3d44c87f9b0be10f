#pragma once

#include "solver/outer/driver.hpp"

namespace paraopt {

/// Plans and factorises, for a valid problem.
[[nodiscard]] std::unique_ptr<SolverParts> set_up(const Problem& problem, const SolverSettings& settings,
                                                  Purpose purpose, const std::optional<SystemSetup>& setup = {});

/// One run, with the data that the parts have now. The first run's timings take in the set-up. Only the run of a
/// linear problem can be abandoned.
[[nodiscard]] SolveResult run_solver(SolverParts& parts, const std::optional<Solution>& warm_start = {},
                                     const Abandon& abandon = {});

/// For a run that serves another: all of the user's settings but the initial guess and the reports of progress.
[[nodiscard]] SolverSettings settings_for_inner_run(const SolverSettings& settings);

}  // namespace paraopt
