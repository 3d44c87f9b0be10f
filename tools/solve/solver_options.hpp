#pragma once

#include "cli/tool.hpp"
#include "paraopt/solver/solve.hpp"

namespace paraopt::cli {

/// The parameters that say how a problem is solved.
[[nodiscard]] std::vector<Parameter> solver_parameters();

void plan_solver(const Request& request, Plan& plan);

[[nodiscard]] SolveOptions options_of(const Case& inputs);

/// How a non-linear problem was solved in tables of format 1, whose rows are checked that way if need be.
void use_format_1_defaults(SolveOptions& options);

}  // namespace paraopt::cli
