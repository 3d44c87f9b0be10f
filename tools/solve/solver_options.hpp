#pragma once

#include "cli/tool.hpp"
#include "paraopt/solver/solve.hpp"

namespace paraopt::cli {

/// The parameters that say how a problem is solved.
[[nodiscard]] std::vector<Parameter> solver_parameters();

void plan_solver(const Request& request, Plan& plan);

[[nodiscard]] SolveOptions options_of(const Case& inputs);

}  // namespace paraopt::cli
