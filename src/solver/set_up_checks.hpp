#pragma once

#include "paraopt/solver/problem.hpp"
#include "paraopt/solver/settings.hpp"

namespace paraopt {

/// Throws for settings that no run can have.
void validate(const SolverSettings& settings);

/// Throws for a problem or settings that are not valid. The ranks compare their input first, so that all of them then
/// throw the same errors.
void check_set_up(const Problem& problem, const SolverSettings& settings);

}  // namespace paraopt
