#pragma once

// Each rank solves only its share, so ranks with different input would converge to the answer of no problem at all.
// These throw, on every rank, if one was given something else than the first.

#include "paraopt/solver/solver.hpp"

namespace paraopt {

void require_same_on_all_ranks(const Problem& problem, const SolverSettings& settings);

// Here the settings only tell the ranks.
void require_same_on_all_ranks(const SolveData& data, const SolverSettings& settings);
void require_same_on_all_ranks(const std::optional<Solution>& warm_start, const SolverSettings& settings);

}  // namespace paraopt
