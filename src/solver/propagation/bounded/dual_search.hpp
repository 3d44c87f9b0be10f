#pragma once

#include <functional>

#include "solver/algebra/lanes.hpp"

namespace paraopt {

/// The share of an active-set step to take, for each lane.
///
/// With the states eliminated, a linear problem with bounds asks for controls w = clip(v), where v = V₀ − T·w and T is
/// positive semi-definite. An active-set step holds the values of v that are beyond a bound, and solves the linear
/// problem for the rest. That is Newton's method (Hintermüller, Ito and Kunisch, 2002), and full steps can cycle.
///
/// But it is also Newton's method on the dual of the problem, which is convex, has a continuous gradient, and has no
/// constraints. Along a step (Δw, Δv), the dual's slope is
///
///     Φ′(t) = ⟨clip(v + t·Δv) − w − t·Δw, Δv⟩
///
/// That rises with t, and takes no sweep to evaluate. Steps to its zero converge from any start. `slope` gives Φ′.
[[nodiscard]] Lanes dual_step_length(const std::function<Lanes(const Lanes& length)>& slope);

}  // namespace paraopt
