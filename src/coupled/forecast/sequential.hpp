#pragma once

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// The sweeps over the horizon that a sequential solver takes on a small system, to reduce its residual to this share.
/// That solver is conjugate gradients on the controls, and knows no bounds. With v for the control signal, it solves
///
///     v − Bᵀλ̂(v) = 0
///
/// where λ̂(v) takes one sweep of the state and one of the adjoint. The count hardly depends on the time steps, so these
/// are a hundred of implicit Euler.
[[nodiscard]] double sequential_sweeps(const OptimalitySystem& system, double share);

}  // namespace paraopt
