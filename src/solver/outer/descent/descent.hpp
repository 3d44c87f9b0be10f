#pragma once

#include "paraopt/solver/settings.hpp"
#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// A trajectory near a local minimum of the cost, in the system's own units. It is found by a descent from u = 0, with
/// a cheap likeness of the fine propagator. Empty if the state cannot be simulated without a control.
///
/// The descent steps through time in turn, so every rank does all of it.
[[nodiscard]] std::optional<Solution> descend_on_cost(const OptimalitySystem& system, const Propagator& fine);

}  // namespace paraopt
