#pragma once

#include "paraopt/solver/solver.hpp"
#include "rows/tool.hpp"

namespace paraopt::cli {

/// The parameters that say how a problem is solved.
[[nodiscard]] std::vector<Parameter> solver_parameters();

void plan_solver(const Request& request, Plan& plan);

[[nodiscard]] SolverSettings solver_settings(const Case& inputs);

}  // namespace paraopt::cli
