#pragma once

#include "cli/tool.hpp"
#include "paraopt/solver/solve.hpp"

namespace paraopt::cli {

/// Sets `rho` and `rho_star`, where the theory applies and K's spectrum costs little beside the run.
void add_prediction(const Case& inputs, const Problem& problem, const SolveOptions& options, bool is_asked_for,
                    Row& row);

}  // namespace paraopt::cli
