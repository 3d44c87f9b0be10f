#pragma once

#include "solver/problem/model/model.hpp"

namespace paraopt {

/// Looks at a user's g before a run, and returns a warning for each doubt. Above all, it compares the Jacobian with
/// differences of g at one state near y_init.
///
/// Throws if g is not finite at y_init, for one of the `times`.
[[nodiscard]] std::vector<std::string> check_model(const Problem& problem, const Eigen::VectorXd& times);

}  // namespace paraopt
