#pragma once

// The vectors that drive a problem, as right-hand sides of its equations: M·y_init, B, f, and Cᵀ or the goal. A
// KrylovBasis starts from them.

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// An orthonormal basis of them all. Empty if they span more than a projection gains from.
[[nodiscard]] std::optional<Eigen::MatrixXd> loads_of(const OptimalitySystem& system);

/// A few that stand for them all: the leading directions of the data, and the columns of B and Cᵀ. Where those are
/// many, random mixtures take their place.
[[nodiscard]] Eigen::MatrixXd sampled_loads(const OptimalitySystem& system);

/// What each column of signals adds to the equation that the map drives. It includes M where every component takes
/// part.
[[nodiscard]] Eigen::MatrixXd loads_of_signals(const OptimalitySystem& system, const SignalMap& map,
                                               const Eigen::MatrixXd& signals);

}  // namespace paraopt
