#pragma once

#include "paraopt/solver/solver.hpp"
#include "rows/tool.hpp"

namespace paraopt::cli {

/// The parameters that say how a problem is solved.
[[nodiscard]] std::vector<Parameter> solver_parameters();

void plan_solver(const Request& request, Plan& plan);

[[nodiscard]] SolverSettings solver_settings(const Case& inputs);

/// Whether the coarse propagator is still to be chosen. The settings then have the default one.
[[nodiscard]] bool leaves_coarse_open(const Case& inputs);

}  // namespace paraopt::cli
