#pragma once

#include "cli/tool.hpp"
#include "paraopt/solver/solve.hpp"

namespace paraopt::cli {

/// The parameters that say which problem is solved.
[[nodiscard]] std::vector<Parameter> problem_parameters();

void plan_problem(const Request& request, Plan& plan);

/// The options tell whether a built-in problem can fit in memory.
[[nodiscard]] Problem problem_of(const Case& inputs, const SolveOptions& options);

}  // namespace paraopt::cli
