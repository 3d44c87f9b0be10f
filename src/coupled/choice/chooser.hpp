#pragma once

#include "paraopt/coupled/coarse_choice.hpp"
#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// `choose_coarse`, for a system that is set up, and for so many threads over all ranks.
[[nodiscard]] CoarseChoice choose_coarse(const OptimalitySystem& system, const SolverSettings& settings,
                                         Communicator& everyone, double workers);

}  // namespace paraopt
