#pragma once

#include "paraopt/solver/solver.hpp"

namespace paraopt {

/// The settings with which `--fast` solves this problem, for a Solver. The coarse propagator is that of
/// `choose_coarse`. An acceleration that is `none` becomes `automatic`, and a zero guess becomes the projected one. All
/// else stays.
[[nodiscard]] SolverSettings fast_settings(const Problem& problem, SolverSettings settings = {});

/// Gets the answer as quickly and surely as can be, as `--fast` does:
///
///     const SolveResult result = solve_fast(problem, {.intervals = 64, .fine = implicit_euler(20)});
[[nodiscard]] SolveResult solve_fast(const Problem& problem, const SolverSettings& settings = {},
                                     const std::optional<Solution>& warm_start = {});

}  // namespace paraopt
