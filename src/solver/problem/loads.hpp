#pragma once

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// An orthonormal basis of the few vectors that drive a problem, as right-hand sides of its equations: M·y_init, B, f,
/// and Cᵀ or the goal. Empty if they span more than a projection gains from.
[[nodiscard]] std::optional<Eigen::MatrixXd> loads_of(const OptimalitySystem& system);

}  // namespace paraopt
