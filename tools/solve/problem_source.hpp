#pragma once

#include "cli/tool.hpp"
#include "paraopt/solver/problem.hpp"

namespace paraopt::cli {

/// The parameters that say which problem is solved.
[[nodiscard]] std::vector<Parameter> problem_parameters();

void plan_problem(const Request& request, Plan& plan);

[[nodiscard]] Problem problem_of(const Case& inputs);

}  // namespace paraopt::cli
