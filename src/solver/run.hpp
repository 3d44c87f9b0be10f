#pragma once

#include "solver/solver_parts.hpp"

namespace paraopt {

/// Sets up and solves a valid problem.
[[nodiscard]] SolveResult run_solver(const Problem& problem, const SolveOptions& options, Purpose purpose);

/// For a run that serves another: all of the user's options but the initial guess and the reports of progress.
[[nodiscard]] SolveOptions options_for_inner_run(const SolveOptions& options);

}  // namespace paraopt
